"""Lagrangian penalties: by how much the bound rises if a pair is forced into the solution.

Giving task j to agent i forces j into i's knapsack and out of all the others. A forward and a backward
table give each of these losses exactly. Items that the knapsack's LP already decides stay out of the tables.
"""

import numpy as np

from ...arrays import Floats
from ...jit import hot_kernel, whole
from ...pricing.packing import Knapsack
from .node import Room
from .oracle import pack_agents

_WIDEST = 4096  # table columns; larger capacities are scaled down, which weakens a penalty but keeps it valid


@hot_kernel
def penalise(room: Room, sack: Knapsack, tasks: int, threshold: float) -> float:
    """Fill `penalty` at `best_u`, and return the bound there.

    A penalty that takes the bound past `threshold` is known only to do so.
    """
    free, u, without = room.free, room.best_u, room.slope
    agents = len(free.capacity)
    room.work[0] += pack_agents(free, whole(0), agents, u, sack, room.price, room.chosen, room.profit)
    bound = 0.0
    for j in range(tasks):
        bound += u[j]
        without[j] = 0.0
    for i in range(agents):
        bound -= room.profit[i]
    for i in range(agents):
        _flip_losses(room, sack, i, max(threshold - bound, 0.0))
    for p in range(free.start[-1]):
        if room.chosen[p]:
            without[free.task[p]] += room.penalty[p]
    for p in range(free.start[-1]):
        own = room.penalty[p]
        room.penalty[p] = max(without[free.task[p]] + (-own if room.chosen[p] else own), 0.0)
    return bound


@hot_kernel
def _flip_losses(room: Room, sack: Knapsack, i: int, slack: float) -> None:
    """For each of agent i's pairs, a lower bound on the profit lost by reversing its choice."""
    free, loss, price, best = room.free, room.penalty, room.price[i], room.profit[i]
    first, last, capacity = free.start[i], free.start[i + 1], free.capacity[i]
    relaxed = price * capacity
    for p in range(first, last):
        loss[p] = room.best_u[free.task[p]] - free.cost[p] - price * free.weight[p]
        relaxed += max(loss[p], 0.0)
    rows, extra, total = 0, len(sack.item), 0.0  # the core: gainful items from the front, the rest from the back
    for p in range(first, last):
        gain = room.best_u[free.task[p]] - free.cost[p]
        loss[p] = max((loss[p] if room.chosen[p] else -loss[p]) - (relaxed - best), 0.0)
        if loss[p] > slack:
            if room.chosen[p]:
                capacity -= free.weight[p]
                best -= gain
            continue
        if gain > 0.0:
            at, rows = rows, rows + 1
        else:
            at = extra = extra - 1
        sack.item[at], sack.profit[at] = p, gain
        total += free.weight[p]
    capacity = min(max(capacity, 0.0), total)
    widest = min(_WIDEST, len(sack.table) // (rows + 3) - 2)
    if widest < 16 or total == 0.0:
        return
    scale = 1.0 if free.tabular and capacity <= widest else widest / max(capacity, 1e-3 * total)
    width = int(capacity * scale * (1 + 1e-12)) + 1
    room.work[0] += rows * (width // 6 + 20)

    # Row t: the best profit of the first t items within each capacity.
    table = sack.table
    table[:width] = 0.0
    for t in range(rows):
        old, new = table[t * width : (t + 1) * width], table[(t + 1) * width : (t + 2) * width]
        w = min(int(free.weight[sack.item[t]] * scale), width)
        _copy(new[:w], old)
        _better_of(new[w:], old[w:], old, sack.profit[t])
    for at in range(extra, len(sack.item)):
        p = sack.item[at]
        w = int(free.weight[p] * scale)
        if w < width:
            loss[p] = max(loss[p], best - sack.profit[at] - table[(rows + 1) * width - 1 - w])
    # `later`: the best profit of the items after t, when q of the capacity is taken.
    later, spare = table[(rows + 1) * width : (rows + 2) * width], table[(rows + 2) * width : (rows + 3) * width]
    later[:] = 0.0
    for t in range(rows - 1, -1, -1):
        p, earlier = sack.item[t], table[t * width : (t + 1) * width]
        w = min(int(free.weight[p] * scale), width)
        flipped = _best_sum(earlier, later) if room.chosen[p] else sack.profit[t] + _best_sum(earlier, later[w:])
        loss[p] = max(loss[p], min(best - flipped, 2 * slack + abs(best)))
        _better_of(spare[: width - w], later, later[w:], sack.profit[t])
        _copy(spare[width - w :], later[width - w :])
        later, spare = spare, later


@hot_kernel
def _copy(out: Floats, values: Floats) -> None:
    for q in range(len(out)):
        out[q] = values[q]


@hot_kernel
def _better_of(out: Floats, without: Floats, before: Floats, gain: float) -> None:
    for q in range(len(out)):
        out[q] = max(without[q], before[q] + gain)


@hot_kernel
def _best_sum(left: Floats, right: Floats) -> float:
    best = -np.inf
    for q in range(len(right)):
        best = max(best, left[q] + right[q])
    return best
