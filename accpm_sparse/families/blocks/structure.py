"""The model as the solver sees it: minimising, with each block's variables and rows side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ...arrays import Floats, Ints, Mask
from ...linear import LINKING, Linear
from .detection import components, detect


@dataclass(frozen=True)
class Structure:
    """A variable in no block's rows is a block of its own. A linking row is one side of a row of the model."""

    whole: Linear  # in the new order of variables
    order: Ints  # the model's number for each variable
    start: Ints  # of each block's variables
    block: Ints  # of each variable
    own: Linear  # the blocks' rows alone
    row_start: Ints
    link: scipy.sparse.csr_array
    by_variable: scipy.sparse.csr_array  # its transpose
    link_row: Ints  # the model's number for each linking row
    rhs: Floats
    sense: Ints  # 1 for ≥, 0 for =, -1 for ≤
    twin: Ints  # for each block, the first that is identical to it

    def in_model_order(self, x: Floats) -> Floats:
        out = np.empty(len(x))
        out[self.order] = x
        return out


def structure_of(model: Linear, tell: Callable[[str], None]) -> Structure:
    linking = _linking_rows(model, tell)
    row_block, column_block = components(model.matrix, linking)
    order, blocks = np.argsort(column_block, kind="stable"), int(column_block.max()) + 1
    matrix, integer, sign = model.matrix[:, order], model.integer[order], -1.0 if model.maximize else 1.0
    matrix.sort_indices()
    lower = np.where(integer, np.ceil(model.lower[order] - 1e-9), model.lower[order])
    upper = np.where(integer, np.floor(model.upper[order] + 1e-9), model.upper[order])
    sides = model.row_lower, model.row_upper
    whole = Linear(sign * model.cost[order], matrix, *sides, lower, upper, integer, offset=sign * model.offset)
    own_rows = np.flatnonzero(row_block != LINKING)
    own_rows = own_rows[np.argsort(row_block[own_rows], kind="stable")]
    own = Linear(whole.cost, matrix[own_rows], sides[0][own_rows], sides[1][own_rows], lower, upper, integer)

    linking = linking & (np.diff(matrix.indptr) > 0)
    equal = sides[0] == sides[1]
    below, above = (
        np.flatnonzero(linking & np.isfinite(sides[0])),
        np.flatnonzero(linking & np.isfinite(sides[1]) & ~equal),
    )
    link_row = np.concatenate((below, above))
    sense = np.concatenate((np.where(equal[below], 0, 1), np.full(len(above), -1)))
    link, block, edges = matrix[link_row], column_block[order], np.arange(blocks + 1)
    start, row_start = np.searchsorted(block, edges), np.searchsorted(row_block[own_rows], edges)
    rhs, twin = np.concatenate((sides[0][below], sides[1][above])), _twins(own, link, start, row_start, block)
    return Structure(whole, order, start, block, own, row_start, link, link.T.tocsr(), link_row, rhs, sense, twin)


def _linking_rows(model: Linear, tell: Callable[[str], None]) -> Mask:
    row_block = model.row_block
    if row_block is not None and (row_block != LINKING).all() and len(np.unique(row_block)) < 2:
        row_block = None  # one block that is the whole model decomposes nothing
    if row_block is None:
        row_block = detect(model)
        linking = row_block == LINKING
        if linking.all():
            tell("warning: no useful block structure was found, so every row is relaxed; another solver may be faster")
        else:
            blocks = len(np.unique(row_block[~linking]))
            tell(f"detected {blocks:,} blocks and {linking.sum():,} linking rows; `accpm convert` saves a .dec")
        return linking

    # A variable that several blocks use stays in the last of them, and the others' rows with it become linking.
    entries, linking = model.matrix.tocoo(), row_block == LINKING
    home = np.full(entries.shape[1], LINKING)
    np.maximum.at(home, entries.col, row_block[entries.row])
    astray = ~linking[entries.row] & (row_block[entries.row] != home[entries.col])
    if astray.any():
        moved, shared = np.unique(entries.row[astray]), np.unique(entries.col[astray])
        example = model.names[shared[0]] if model.names else f"x_{shared[0]}"
        tell(
            f"{len(shared):,} variables, such as {example}, are shared by blocks, so {len(moved):,} rows became linking"
        )
        linking[moved] = True
    return linking


def _twins(own: Linear, link: scipy.sparse.csr_array, start: Ints, row_start: Ints, block: Ints) -> Ints:
    heights = np.diff(row_start)
    place = np.arange(len(own.row_lower)) - np.repeat(row_start[:-1], heights)
    variable = digest(own.cost, own.lower, own.upper, own.integer, np.arange(len(block)) - start[block])
    for matrix, label in ((own.matrix, digest(place, own.row_lower, own.row_upper)), (link, np.arange(link.shape[0]))):
        np.add.at(variable, matrix.indices, digest(np.repeat(label, np.diff(matrix.indptr)), matrix.data))
    key = np.add.reduceat(digest(variable), start[:-1])
    return np.where(heights > 0, first_alike(key), np.arange(len(key)))


def digest(*columns: Any) -> Any:
    """A 64-bit hash of each row of these columns (the mixing steps are SplitMix64's)."""
    out = np.full(len(columns[0]), 0x9E3779B97F4A7C15, np.uint64)
    for column in columns:
        out += column if column.dtype == np.uint64 else (column + 0.0).view(np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            out ^= out >> np.uint64(shift)
            out *= np.uint64(factor)
    return out


def first_alike(key: Any) -> Ints:
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    return first[kind]
