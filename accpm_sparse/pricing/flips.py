"""What a solved 0-1 knapsack loses if one item's choice is reversed.

A forward and a backward table give each loss exactly. Items that the knapsack's LP already decides stay out of them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..jit import inner_kernel
from .packing import Knapsack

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


@inner_kernel
def flip_losses(items: Goods, packed: Packed, sack: Knapsack, slack: float) -> int:
    """Fill `loss` with lower bounds, which are exact up to `slack`. Returns the work."""
    loss, (first, last, capacity, tabular, best, price) = items.loss, packed
    relaxed = price * capacity
    for p in range(first, last):
        loss[p] = items.gain[p] - price * items.weight[p]
        relaxed += max(loss[p], 0.0)
    rows, extra, total = 0, len(sack.item), 0.0  # the core: gainful items from the front, the rest from the back
    for p in range(first, last):
        gain = items.gain[p]
        loss[p] = max((loss[p] if items.chosen[p] else -loss[p]) - (relaxed - best), 0.0)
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
        total += items.weight[p]
    capacity = min(max(capacity, 0.0), total)
    widest = min(_WIDEST, len(sack.table) // (rows + 3) - 2)
    if widest < 16 or total == 0.0:
        return 0
    scale = 1.0 if tabular and capacity <= widest else widest / max(capacity, 1e-3 * total)
    width = int(capacity * scale * (1 + 1e-12)) + 1

    # Row t: the best profit of the first t items within each capacity.
    table = sack.table
    table[:width] = 0.0
    for t in range(rows):
        old, new = table[t * width : (t + 1) * width], table[(t + 1) * width : (t + 2) * width]
        w = min(int(items.weight[sack.item[t]] * scale), width)
        _copy(new[:w], old)
        _better_of(new[w:], old[w:], old, sack.profit[t])
    for at in range(extra, len(sack.item)):
        p = sack.item[at]
        w = int(items.weight[p] * scale)
        if w < width:
            loss[p] = max(loss[p], best - sack.profit[at] - table[(rows + 1) * width - 1 - w])
    # `later`: the best profit of the items after t, when q of the capacity is taken.
    later, spare = table[(rows + 1) * width : (rows + 2) * width], table[(rows + 2) * width : (rows + 3) * width]
    later[:] = 0.0
    for t in range(rows - 1, -1, -1):
        p, earlier = sack.item[t], table[t * width : (t + 1) * width]
        w = min(int(items.weight[p] * scale), width)
        flipped = _best_sum(earlier, later) if items.chosen[p] else sack.profit[t] + _best_sum(earlier, later[w:])
        loss[p] = max(loss[p], min(best - flipped, 2 * slack + abs(best)))
        _better_of(spare[: width - w], later, later[w:], sack.profit[t])
        _copy(spare[width - w :], later[width - w :])
        later, spare = spare, later
    return rows * (width // 6 + 20)


@inner_kernel
def _copy(out: Floats, values: Floats) -> None:
    for q in range(len(out)):
        out[q] = values[q]


@inner_kernel
def _better_of(out: Floats, without: Floats, before: Floats, gain: float) -> None:
    for q in range(len(out)):
        out[q] = max(without[q], before[q] + gain)


@inner_kernel
def _best_sum(left: Floats, right: Floats) -> float:
    best = -np.inf
    for q in range(len(right)):
        best = max(best, left[q] + right[q])
    return best
