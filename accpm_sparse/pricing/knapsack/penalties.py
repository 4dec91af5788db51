"""Penalties of a solved 0-1 knapsack: the profit that is lost if one item's choice is reversed.

Forward and backward dynamic programming give each penalty exactly. Items that the LP's reduced profits already fix stay
out of the tables.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.float_order import from_bits, to_bits
from ...support.jit import hot_kernel, inner_kernel
from .workspace import KnapsackWorkspace

_WIDEST = 4096  # table columns; larger capacities are scaled down, which weakens a penalty but keeps it valid


class Items(NamedTuple):
    """The items of several knapsacks, end to end."""

    gain: Floats
    weight: Floats
    chosen: Mask
    penalty: Floats


class SolvedKnapsack(NamedTuple):
    """The knapsack of the items first:last, with its optimal profit and the dual price of its capacity."""

    first: int
    last: int
    capacity: float
    tabular: bool
    best: float
    price: float


@hot_kernel
def item_penalties(items: Items, solved: SolvedKnapsack, workspace: KnapsackWorkspace, slack: float) -> int:
    """Fill `penalty` with lower bounds, which are exact up to `slack`. Returns the work."""
    penalty, (first, last, capacity, tabular, best, price) = items.penalty, solved
    shortfall = price * capacity - best  # of the optimum, against the LP
    for p in range(first, last):
        penalty[p] = items.gain[p] - price * items.weight[p]
        shortfall += max(penalty[p], 0.0)
    # The core: profitable items from the front, the rest from the back.
    rows, extra, total, heaviest = 0, len(workspace.item), 0.0, 0.0
    for p in range(first, last):
        gain = items.gain[p]
        penalty[p] = max((penalty[p] if items.chosen[p] else -penalty[p]) - shortfall, 0.0)
        if penalty[p] > slack:
            if items.chosen[p]:
                capacity -= items.weight[p]
                best -= gain
            continue
        if gain > 0.0:
            at, rows = rows, rows + 1
        else:
            at = extra = extra - 1
        workspace.item[at], workspace.profit[at] = p, gain
        total, heaviest = total + items.weight[p], max(heaviest, items.weight[p])
    capacity = min(max(capacity, 0.0), total)
    widest = min(_WIDEST, len(workspace.table) // (rows + 3) - 2)
    if widest < 16 or total == 0.0:
        return 0
    scale = 1.0 if tabular and capacity <= widest else widest / max(capacity, 1e-3 * total)
    width = int(capacity * scale * (1 + 1e-12)) + 1

    # Row t: the best profit of the first t items within each capacity, from the least that the others can leave.
    table, before, after = workspace.table, 0, 0
    for t in range(rows):
        after += min(int(items.weight[workspace.item[t]] * scale), width)
    table[:width] = 0.0
    for t in range(rows):
        w = min(int(items.weight[workspace.item[t]] * scale), width)
        before, after = before + w, after - w
        low, old, new = max(width - 1 - after - int(heaviest * scale), 0), t * width, (t + 1) * width
        fits = max(low, w)
        _copy(table, new + low, old + low, fits - low)
        _better_of(table, new + fits, old + fits, old + fits - w, width - fits, workspace.profit[t])
    for at in range(extra, len(workspace.item)):
        p = workspace.item[at]
        w = int(items.weight[p] * scale)
        flipped = workspace.profit[at] + table[(rows + 1) * width - 1 - w] if w < width else -np.inf
        penalty[p] = max(penalty[p], min(best - flipped, 2 * slack + abs(best)))
    # `later`: the best profit of the items after t, when q of the capacity is taken, up to what the others can take.
    later, spare, work = (rows + 1) * width, (rows + 2) * width, 0
    table[later:spare] = 0.0
    for t in range(rows - 1, -1, -1):
        p = workspace.item[t]
        w = min(int(items.weight[p] * scale), width)
        before, after = before - w, after + w
        low = max(width - 1 - after, 0)
        size, own = min(max(before, low) + 1, width), 0 if items.chosen[p] else w
        flipped = _best_sum(table, t * width + low, later + low + own, min(size, width - own) - low)
        flipped += 0.0 if items.chosen[p] else workspace.profit[t]
        penalty[p] = max(penalty[p], min(best - flipped, 2 * slack + abs(best)))
        fits = min(size, width - w)
        _better_of(table, spare, later, later + w, fits, workspace.profit[t])
        _copy(table, spare + fits, later + fits, size - fits)
        later, spare, work = spare, later, work + (size + width - low) // 12 + 20
    return work


@inner_kernel
def _copy(table: Floats, out: int, values: int, size: int) -> None:
    for q in range(np.uint64(size)):
        table[np.uint64(out) + q] = table[np.uint64(values) + q]


@inner_kernel
def _better_of(table: Floats, out: int, without: int, before: int, size: int, gain: float) -> None:
    for q in range(np.uint64(size)):
        table[np.uint64(out) + q] = max(table[np.uint64(without) + q], table[np.uint64(before) + q] + gain)


@inner_kernel
def _best_sum(table: Floats, left: int, right: int, size: int) -> float:
    best = to_bits(-np.inf)  # the sums are profits, and so not negative
    for q in range(np.uint64(max(size, 0))):
        best = max(best, to_bits(table[np.uint64(left) + q] + table[np.uint64(right) + q]))
    return from_bits(best)
