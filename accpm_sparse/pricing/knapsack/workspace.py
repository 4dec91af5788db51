"""The arrays that a knapsack is solved in."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask

TABLE_SIZE = 1 << 21  # floats a thread may use for states; untouched pages cost no memory
TABLE_WEIGHT = 1000.0  # above this weight a table is mostly empty, and the list is faster


class Knapsack(NamedTuple):
    """One thread's room for a knapsack: the caller fills `profit` and `weight`, and reads `chosen`."""

    profit: Floats
    weight: Floats
    chosen: Mask
    item: Ints  # the caller's own number for each item
    key: Floats
    flipped: Ints
    row_start: Ints
    row_low: Ints
    row_high: Ints
    table: Floats
    links: Ints


def knapsack_for(items: int) -> Knapsack:
    """Room for knapsacks of up to `items` items."""
    size = items + 2
    profit, weight, key = np.empty((3, size))
    item, flipped, row_start, row_low, row_high = np.empty((5, size), np.int64)
    chosen, table, links = np.empty(size, np.bool_), np.empty(TABLE_SIZE), np.empty(TABLE_SIZE // 2, np.int64)
    return Knapsack(profit, weight, chosen, item, key, flipped, row_start, row_low, row_high, table, links)
