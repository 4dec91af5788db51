"""Finding linking rows whose removal splits a model."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Ints, Mask
from ...jit import kernel
from ...linear import LINKING, Linear

_MOST_KINDS = 5  # of rows whose every combination is tried
_USEFUL = 0.2  # the least share of the matrix that the structure must leave empty
_HARD_BLOCKS = 1.0  # added to the score when the blocks keep a MIP's general rows, where their hull tightens the bound


def components(matrix: scipy.sparse.csr_array, linking: Mask) -> tuple[Ints, Ints]:
    """The block of each row and of each column once the linking rows are gone. Every column has one."""
    own = np.flatnonzero(~linking & (np.diff(matrix.indptr) > 0))
    part, size = matrix[own], matrix.shape[1]
    first = np.repeat(part.indices[part.indptr[:-1]], np.diff(part.indptr))
    graph = scipy.sparse.coo_array((np.ones(len(first), np.bool_), (first, part.indices)), shape=(size, size))
    column_block = connected_components(graph, directed=False)[1].astype(np.int64)
    row_block = np.full(len(linking), LINKING)
    row_block[own] = column_block[part.indices[part.indptr[:-1]]]
    return row_block, column_block


def detect(model: Linear) -> Ints:
    """Each row's block. If nothing useful is found, every row is linking."""
    rows, columns = model.matrix.shape
    entries = model.matrix.tocoo()
    general = np.bincount(entries.row, (np.abs(entries.data) != 1.0) & model.integer[entries.col], rows) > 0
    best, top, tried = np.full(rows, LINKING), _USEFUL, set()
    for linking in _candidates(model, general):
        if (key := linking.tobytes()) in tried or linking.all():
            continue
        tried.add(key)
        row_block, column_block = components(model.matrix, linking)
        height = np.bincount(row_block[row_block != LINKING], minlength=columns)
        width = np.bincount(column_block, minlength=columns)
        if np.count_nonzero(height) < 2:
            continue
        score = 1 - (np.count_nonzero(linking) * columns + height @ width) / (rows * columns)
        if general.any() and not general[linking].any() and width.max() <= columns / 2:
            score += _HARD_BLOCKS
        if score > top:
            best, top = row_block, score
    return best


def _candidates(model: Linear, general: Mask) -> Iterator[Mask]:
    """Sets of linking rows: none; whole kinds of rows; and those that would join the blocks into too large ones."""
    matrix, length = model.matrix, np.diff(model.matrix.indptr)
    rows, columns = matrix.shape
    yield np.zeros(rows, np.bool_)
    negative = np.bincount(np.repeat(np.arange(rows), length), matrix.data < 0, rows) > 0
    kinds = [
        general + 2 * negative + 4 * (model.row_lower == model.row_upper) + 8 * np.isfinite(model.row_upper),
        length,
    ]
    if model.row_names:
        kinds.append(np.array(re.sub(r"\d+", "", "\n".join(model.row_names)).split("\n")))
    for kind in kinds:
        _, label, size = np.unique(kind, return_inverse=True, return_counts=True)
        if len(size) <= _MOST_KINDS and len(label) == rows:
            for chosen in itertools.product((False, True), repeat=len(size)):
                yield np.array(chosen, np.bool_)[label]
    start, column = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    for order in (np.argsort(length, kind="stable"), np.arange(rows)):
        for parts in (1.8, 3, 6, 12, 40):
            yield _overflowing(start, column, order, columns, columns / parts)


@kernel
def _overflowing(start: Ints, column: Ints, order: Ints, columns: int, largest: float) -> Mask:
    """Join the columns of each row in turn, and mark the rows that would make a block of more than `largest`."""
    parent, size, seen = np.arange(columns), np.ones(columns, np.int64), np.full(columns, -1)
    linking, roots = np.zeros(len(order), np.bool_), np.empty(columns, np.int64)
    for i in order:
        count = total = 0
        for j in column[start[i] : start[i + 1]]:
            while parent[j] != j:
                parent[j] = parent[parent[j]]
                j = parent[j]
            if seen[j] != i:
                seen[j], roots[count] = i, j
                count, total = count + 1, total + size[j]
        linking[i] = count > 1 and total > largest
        if count and not linking[i]:
            for j in roots[:count]:
                parent[j] = roots[0]
            size[roots[0]] = total
    return linking
