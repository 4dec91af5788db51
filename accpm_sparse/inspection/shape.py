"""A matrix with its blocks, and the blocks' sizes in a few numbers."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..support.arrays import Ints
from ..support.linear import LINKING


class BlockMatrix(NamedTuple):
    matrix: scipy.sparse.csr_array
    row_block: Ints
    column_block: Ints  # a variable in no block's rows has a number of its own; a linking one has LINKING


def assignment_shape(owner: Ints, item: Ints, owners: int, items: int) -> BlockMatrix:
    """A column for each pair, in its item's linking row and in its owner's capacity row."""
    pairs = np.arange(len(item))
    entries = np.ones(2 * len(item), np.int8), (np.append(item, items + owner), np.append(pairs, pairs))
    matrix = scipy.sparse.csr_array(entries, shape=(items + owners, len(item)))
    return BlockMatrix(matrix, np.append(np.full(items, LINKING), np.arange(owners)), owner)


def decomposition_of(shape: BlockMatrix, source: str) -> dict[str, Any]:
    linking, entries = shape.row_block == LINKING, np.diff(shape.matrix.indptr)
    blocks = np.unique(shape.row_block[~linking])
    return {
        "source": source if len(blocks) else "none",
        "blocks": len(blocks),
        "linking_rows": int(linking.sum()),
        "linking_nonzeros": int(entries[linking].sum()),
        "variables_in_no_block": int(np.isin(shape.column_block, blocks, invert=True).sum()),
    }


def parts_of(shape: BlockMatrix, source: str) -> dict[str, Any]:
    """Of a decomposition by variables."""
    count = int(shape.column_block.max()) + 1
    variables, rows = (np.bincount(block + 1, minlength=count + 1) for block in (shape.column_block, shape.row_block))
    spans = {
        name: [int(each[1:].min()), int(each[1:].max())] for name, each in (("variables", variables), ("rows", rows))
    }
    return {
        "source": source,
        "count": count,
        "linking_variables": int(variables[0]),
        "linking_rows": int(rows[0]),
        **spans,
    }


def kind_of(solver: str, variables: Ints, rows: Ints, distinct: int) -> dict[str, Any]:
    """The blocks that one solver prices, given the size of each."""
    spans = {name: [int(each.min()), int(each.max())] for name, each in (("variables", variables), ("rows", rows))}
    return {"solver": solver, "blocks": len(rows), "distinct": distinct, **spans}
