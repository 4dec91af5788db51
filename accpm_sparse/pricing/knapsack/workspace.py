"""Preallocated arrays for the knapsack kernels."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask

TABLE_SIZE = 1 << 21  # floats a thread may use for states; untouched pages cost no memory
TABLE_WEIGHT = 1000.0  # above this weight a table is mostly empty, and the list is faster


class KnapsackWorkspace(NamedTuple):
    """One thread's arrays. The caller fills `profit` and `weight`, and reads `chosen`."""

    profit: Floats
    weight: Floats
    chosen: Mask
    item: Ints  # the caller's own number for each item
    key: Floats  # sort keys; after `solve_continuous`, the fraction taken of each item
    core: Ints  # the items in the order in which they entered the core
    row_start: Ints  # of each row of the table, with the range of weight changes that it holds
    row_low: Ints
    row_high: Ints
    table: Floats  # states of the dynamic programme
    links: Ints  # each listed state's predecessor


def knapsack_workspace(items: int) -> KnapsackWorkspace:
    """A workspace for knapsacks of up to `items` items."""
    size = items + 2
    profit, weight, key = np.empty((3, size))
    item, core, row_start, row_low, row_high = np.empty((5, size), np.int64)
    chosen, table, links = np.empty(size, np.bool_), np.empty(TABLE_SIZE), np.empty(TABLE_SIZE // 2, np.int64)
    return KnapsackWorkspace(profit, weight, chosen, item, key, core, row_start, row_low, row_high, table, links)
