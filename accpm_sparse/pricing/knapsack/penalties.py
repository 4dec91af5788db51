"""What a solved 0-1 knapsack loses if one item's choice is reversed.

A forward and a backward table give each loss exactly. Items that the knapsack's LP already decides stay out of them.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.jit import hot_kernel, inner_kernel
from .workspace import Knapsack

_WIDEST = 4096  # table columns; larger capacities are scaled down, which weakens a penalty but keeps it valid


class Goods(NamedTuple):
    """Of several knapsacks, end to end."""

    gain: Floats
    weight: Floats
    chosen: Mask
    loss: Floats


class Packed(NamedTuple):
    """One of them."""

    first: int
    last: int
    capacity: float
    tabular: bool
    best: float
    price: float


@hot_kernel
def flip_losses(items: Goods, packed: Packed, sack: Knapsack, slack: float) -> int:
    """Fill `loss` with lower bounds, which are exact up to `slack`. Returns the work."""
    loss, (first, last, capacity, tabular, best, price) = items.loss, packed
    shortfall = price * capacity - best  # of the packing, against the LP
    for p in range(first, last):
        loss[p] = items.gain[p] - price * items.weight[p]
        shortfall += max(loss[p], 0.0)
    # The core: gainful items from the front, the rest from the back.
    rows, extra, total, heaviest = 0, len(sack.item), 0.0, 0.0
    for p in range(first, last):
        gain = items.gain[p]
        loss[p] = max((loss[p] if items.chosen[p] else -loss[p]) - shortfall, 0.0)
        if loss[p] > slack:
            if items.chosen[p]:
                capacity -= items.weight[p]
                best -= gain
            continue
        if gain > 0.0:
            at, rows = rows, rows + 1
        else:
            at = extra = extra - 1
        sack.item[at], sack.profit[at] = p, gain
        total, heaviest = total + items.weight[p], max(heaviest, items.weight[p])
    capacity = min(max(capacity, 0.0), total)
    widest = min(_WIDEST, len(sack.table) // (rows + 3) - 2)
    if widest < 16 or total == 0.0:
        return 0
    scale = 1.0 if tabular and capacity <= widest else widest / max(capacity, 1e-3 * total)
    width = int(capacity * scale * (1 + 1e-12)) + 1

    # Row t: the best profit of the first t items within each capacity, from the least that the others can leave.
    table, before, after = sack.table, 0, 0
    for t in range(rows):
        after += min(int(items.weight[sack.item[t]] * scale), width)
    table[:width] = 0.0
    for t in range(rows):
        w = min(int(items.weight[sack.item[t]] * scale), width)
        before, after = before + w, after - w
        low, old, new = max(width - 1 - after - int(heaviest * scale), 0), t * width, (t + 1) * width
        fits = max(low, w)
        _copy(table, new + low, old + low, fits - low)
        _better_of(table, new + fits, old + fits, old + fits - w, width - fits, sack.profit[t])
    for at in range(extra, len(sack.item)):
        p = sack.item[at]
        w = int(items.weight[p] * scale)
        flipped = sack.profit[at] + table[(rows + 1) * width - 1 - w] if w < width else -np.inf
        loss[p] = max(loss[p], min(best - flipped, 2 * slack + abs(best)))
    # `later`: the best profit of the items after t, when q of the capacity is taken, up to what the others can take.
    later, spare, work = (rows + 1) * width, (rows + 2) * width, 0
    table[later:spare] = 0.0
    for t in range(rows - 1, -1, -1):
        p = sack.item[t]
        w = min(int(items.weight[p] * scale), width)
        before, after = before - w, after + w
        low = max(width - 1 - after, 0)
        size, own = min(max(before, low) + 1, width), 0 if items.chosen[p] else w
        flipped = _best_sum(table, t * width + low, later + low + own, min(size, width - own) - low)
        flipped += 0.0 if items.chosen[p] else sack.profit[t]
        loss[p] = max(loss[p], min(best - flipped, 2 * slack + abs(best)))
        fits = min(size, width - w)
        _better_of(table, spare, later, later + w, fits, sack.profit[t])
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
    best = -np.inf
    for q in range(np.uint64(max(size, 0))):
        best = max(best, table[np.uint64(left) + q] + table[np.uint64(right) + q])
    return best
