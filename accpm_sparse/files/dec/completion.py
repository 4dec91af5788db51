"""Completion of a partial decomposition: blocks for the rows that its file leaves out."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ...support.arrays import Ints, Mask
from ...support.linear import LINKING

UNLISTED = -2  # never leaves the reader
_NONE = np.iinfo(np.int64).max


def completed(matrix: scipy.sparse.csr_array, row_block: Ints, column_block: Ints, undecided: Mask) -> Ints:
    """An unlisted row joins the block that all its variables are listed in. Else it links, unless it is `undecided`."""
    if (row_block != UNLISTED).all():
        return row_block
    entries = matrix.tocoo()
    stated = _common(entries.row, column_block[entries.col], len(row_block))
    found = np.where((row_block == UNLISTED) & (stated >= 0), stated, row_block)
    if (still_open := (found == UNLISTED) & undecided).any():
        placed = found[entries.row] >= 0
        home = _common(entries.col[placed], found[entries.row[placed]], len(column_block))
        home = np.where(column_block == UNLISTED, home, column_block)
        found = np.where(still_open, _grown(entries, home, still_open, max(found.max(), home.max(), 0) + 1), found)
    return np.where(found == UNLISTED, LINKING, found)


def _grown(entries: scipy.sparse.coo_array, home: Ints, rows: Mask, first_new: int) -> Ints:
    """Rows that share variables of no block stay together: in the one block that they touch, or else in a new one.

    Those that would tie blocks together become linking.
    """
    (height, width), in_block = entries.shape, home[entries.col] != UNLISTED
    touched = _common(entries.row[in_block], home[entries.col[in_block]], height)
    rows = rows & (touched != LINKING)
    joins = rows[entries.row] & ~in_block
    edges = entries.row[joins], height + entries.col[joins]
    graph = scipy.sparse.coo_array((np.ones(joins.sum()), edges), shape=(height + width,) * 2)
    group = connected_components(graph, directed=False)[1][:height].astype(np.int64)
    touching = rows & (touched >= 0)
    block = _common(group[touching], touched[touching], height + width)[group]
    linking = ~rows | (touching & (block == LINKING))
    new = ~linking & (block < 0)
    block[new] = first_new + np.unique(group[new], return_inverse=True)[1]
    return np.where(linking, LINKING, block)


def _common(owner: Ints, label: Ints, count: int) -> Ints:
    """For each owner the one label that it has; LINKING if it has several, and UNLISTED if none."""
    least, most = np.full(count, _NONE), np.full(count, UNLISTED)
    np.minimum.at(least, owner, label)
    np.maximum.at(most, owner, label)
    return np.where((least == most) | (least == _NONE), most, LINKING)
