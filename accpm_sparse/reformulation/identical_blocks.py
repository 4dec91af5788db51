"""Identical blocks, however their variables and rows are ordered and their rows are scaled.

Colour refinement proposes how two blocks line up, and a comparison of every entry decides.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..support.arrays import Floats, Ints, Mask
from ..support.linear import LINKING, Linear
from .hashing import digest, first_alike

_ROUNDING = 1e-12  # relative; numbers this close are the same
_ROUNDS = 64  # of refinement; variables that are still alike then keep the user's order
_ENTRIES = 2e7  # that refinement may visit, which takes about a second
_LEADERS = 4  # tried in turn among blocks with one hash; a second is needed only if they differ in late digits


class Alignment(NamedTuple):
    """Variables and own rows, block by block. A block that is the first of its kind keeps the user's order."""

    columns: Ints
    rows: Ints
    representative: Ints  # for each block, the first that is identical to it


def align_blocks(model: Linear, row_block: Ints, column_block: Ints) -> Alignment:
    """Blocks are numbered from 0, and no own row is empty. A block without rows is identical to no other."""
    own, representative = np.flatnonzero(row_block != LINKING), np.arange(column_block.max(initial=-1) + 1)
    columns, rows = np.argsort(column_block, kind="stable"), own[np.argsort(row_block[own], kind="stable")]
    link, height = model.matrix[row_block == LINKING], np.bincount(row_block[own], minlength=len(representative))
    colour = digest(_coarse(model.cost), _coarse(model.lower), _coarse(model.upper), model.integer)
    np.add.at(colour, link.indices, digest(_row_of(link), _coarse(link.data)))
    kind = first_alike(_sums(digest(colour), column_block, len(representative)) + digest(height))
    suspect = (np.bincount(kind, minlength=len(representative))[kind] > 1) & (height > 0)
    if not suspect.any():
        return Alignment(columns, rows, representative)

    column_at, row_at = np.flatnonzero(suspect[column_block[columns]]), np.flatnonzero(suspect[row_block[rows]])
    some_columns, some_rows = columns[column_at], rows[row_at]
    block, block_of_row = column_block[some_columns], row_block[some_rows]
    by_column, by_row, key = _canonical(
        _part(model, some_rows, some_columns), colour[some_columns], block, block_of_row
    )
    some_columns, some_rows = some_columns[by_column], some_rows[by_row]
    part, link = _part(model, some_rows, some_columns), link[:, some_columns].T.tocsr()
    key = digest(key, np.bincount(block), np.bincount(block_of_row))
    pending = np.flatnonzero(suspect)
    for _ in range(_LEADERS):
        leader = np.arange(len(representative))
        leader[pending] = pending[first_alike(key[pending])]
        same = np.ones(len(representative), np.bool_)
        same[block[~_same_columns(part, link, _counterparts(block, leader))]] = False
        same[block_of_row[~_same_rows(part, _counterparts(block_of_row, leader), _counterparts(block, leader))]] = False
        representative[pending] = np.where(same, leader, representative)[pending]
        if not len(pending := pending[~same[pending]]):
            break
    columns[column_at] = some_columns[np.lexsort((some_columns[_counterparts(block, representative)], block))]
    rows[row_at] = some_rows[np.lexsort((some_rows[_counterparts(block_of_row, representative)], block_of_row))]
    return Alignment(columns, rows, representative)


def _canonical(part: Linear, colour: Any, block: Ints, row_block: Ints) -> tuple[Ints, Ints, Any]:
    """An order of the variables and of the rows within their blocks, and a hash of each block in that order."""
    matrix, row = part.matrix, _row_of(part.matrix)
    size = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    # A row is hashed as it stands and negated, so that its sign does not matter.
    views = [
        (digest(_coarse(sign * low / size), _coarse(sign * high / size)), _coarse(sign * matrix.data / size[row]))
        for sign, low, high in ((1.0, part.row_lower, part.row_upper), (-1.0, part.row_upper, part.row_lower))
    ]

    def of_rows(colour: Any) -> list[Any]:
        terms = [np.add.reduceat(digest(colour[matrix.indices], value), matrix.indptr[:-1]) for _, value in views]
        return [digest(sides, total) for (sides, _), total in zip(views, terms, strict=True)]

    order, ties = np.lexsort((colour, block)), len(colour)
    for _ in range(int(np.clip(_ENTRIES / matrix.nnz, 2, _ROUNDS))):
        tied = np.flatnonzero((colour[order[1:]] == colour[order[:-1]]) & (block[1:] == block[:-1]))
        if not len(tied):
            break
        if len(tied) == ties:  # the colours are stable, so each block singles out one of its tied variables
            colour[order[tied[np.unique(block[tied], return_index=True)[1]]]] += np.uint64(1)
        hashes, colour, ties = of_rows(colour), digest(colour), len(tied)
        for row_hash, (_, value) in zip(hashes, views, strict=True):
            np.add.at(colour, matrix.indices, digest(row_hash[row], value))
        order = np.lexsort((colour, block))
    colour[order] = digest(colour[order], np.arange(len(block)) - np.searchsorted(block, block))
    row_colour = np.add(*of_rows(colour))
    return order, np.lexsort((row_colour, row_block)), _sums(row_colour, row_block, block[-1] + 1)


def _same_columns(part: Linear, link: scipy.sparse.csr_array, other: Ints) -> Mask:
    same, entry = _matched_entries(link, other)
    same[_row_of(link)[(link.indices != link.indices[entry]) | ~_close(link.data, link.data[entry])]] = False
    for values in (part.cost, part.lower, part.upper):
        same &= _close(values, values[other])
    return same & (part.integer == part.integer[other])


def _same_rows(part: Linear, other: Ints, other_column: Ints) -> Mask:
    matrix, row = part.matrix, _row_of(part.matrix)
    same, entry = _matched_entries(matrix, other)
    first = matrix.data[matrix.indptr[:-1]]
    value, ends = matrix.data / first[row], (part.row_lower / first, part.row_upper / first)
    same[row[(other_column[matrix.indices] != matrix.indices[entry]) | ~_close(value, value[entry])]] = False
    for side in (np.minimum(*ends), np.maximum(*ends)):
        same &= _close(side, side[other])
    return same


def _matched_entries(matrix: scipy.sparse.csr_array, other: Ints) -> tuple[Mask, Ints]:
    """Which rows are as long as their `other`, and for their entries the ones at the same place in it."""
    length, start = np.diff(matrix.indptr), matrix.indptr[:-1]
    same = length == length[other]
    return same, np.arange(matrix.nnz) + np.repeat(np.where(same, start[other] - start, 0), length)


def _counterparts(block: Ints, leader: Ints) -> Ints:
    """For items sorted by block, the one at the same place in the block's leader."""
    start = np.searchsorted(block, np.arange(len(leader)))
    return np.arange(len(block)) + (start[leader] - start)[block]


def _part(model: Linear, rows: Ints, columns: Ints) -> Linear:
    matrix = model.matrix[rows][:, columns]
    matrix.sort_indices()
    fields = {name: getattr(model, name)[columns] for name in ("cost", "lower", "upper", "integer")}
    return replace(model, matrix=matrix, row_lower=model.row_lower[rows], row_upper=model.row_upper[rows], **fields)


def _close(one: Floats, other: Floats) -> Mask:
    return np.isclose(one, other, rtol=_ROUNDING, atol=0.0)


def _coarse(values: Floats) -> Any:
    """The first nine digits or so, cut off away from round numbers so that their rounding does not show."""
    return ((values + 0.0).view(np.uint64) + np.uint64(0x19E377)) >> np.uint64(22)


def _row_of(matrix: scipy.sparse.csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _sums(hashes: Any, group: Ints, groups: int) -> Any:
    totals = np.zeros(groups, np.uint64)
    np.add.at(totals, group, hashes)
    return totals
