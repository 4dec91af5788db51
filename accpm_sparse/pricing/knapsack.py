"""One inequality over bounded integers."""

import threading
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..granule import granule_of
from ..jit import hot_kernel, whole
from ..linalg.rows import take
from .packing import TABLE_WEIGHT, Knapsack, knapsack_for, pack
from .protocol import Layout, Query, Reply, Stop

_WIDEST = 2.0**40  # range of a knapsack's integer variable


class Knapsacks(NamedTuple):
    """Blocks of one inequality over bounded integers, turned into Σ weight·x ≤ capacity."""

    member: Mask  # per block
    start: Ints
    weight: Floats  # per variable
    capacity: Floats
    tabular: bool
    price: Floats
    items: int  # the most that one block can become


def _knapsacks_in(own: Layout, marked: Mask) -> Knapsacks:
    first = own.start[:-1]
    span = own.upper - own.lower
    member = marked & (np.diff(own.row_start) == 1) & np.logical_and.reduceat(own.integer & (span < _WIDEST), first)
    rows = own.row_start[:-1][member]
    one_sided = np.isfinite(own.row_lower[rows]) != np.isfinite(own.row_upper[rows])
    member[member], rows = one_sided, rows[one_sided]
    sign, part = np.where(np.isfinite(own.row_upper[rows]), 1.0, -1.0), take(own.rows, rows)
    weight, capacity = np.zeros(len(span)), np.zeros(len(first))
    weight[part.column] = part.value * np.repeat(sign, np.diff(part.start))
    capacity[member] = np.where(sign > 0, own.row_upper[rows], -own.row_lower[rows])
    capacity += 1e-9 * np.maximum(1.0, np.minimum(np.abs(capacity), 1e6))
    if granule := granule_of(weight):
        weight, capacity = np.rint(weight / granule), np.floor(capacity / granule)
    tabular = bool(granule and np.abs(weight).max() <= TABLE_WEIGHT)
    bits = np.ceil(np.log2(np.clip(span, 0, _WIDEST) + 1))
    return Knapsacks(
        member,
        own.start,
        weight,
        capacity,
        tabular,
        np.zeros(len(first)),
        int(np.add.reduceat(bits, first)[member].max(initial=0)),
    )


@hot_kernel
def _pack_blocks(group: Knapsacks, sack: Knapsack, move: Floats, blocks: Ints, query: Query, reply: Reply) -> None:
    """Each variable starts at its lighter end; moving it towards the other, in powers of two, is an item."""
    start, cost, lower, upper, x, least = group.start, query.cost, query.lower, query.upper, reply.x, reply.least
    for k in blocks:
        room, total, count = group.capacity[k], 0.0, whole(0)
        for j in range(start[k], start[k + 1]):
            weight = group.weight[j]
            x[j] = lower[j] if weight > 0.0 or (weight == 0.0 and cost[j] >= 0.0) else upper[j]
            room -= weight * x[j]
            total += cost[j] * x[j]
        for j in range(start[k], start[k + 1]):
            weight = group.weight[j]
            if weight * cost[j] < 0.0 and abs(weight) <= room:
                left, size = min(upper[j] - lower[j], np.floor(room / abs(weight))), 1.0
                while left > 0.0:
                    size = min(size, left)
                    sack.profit[count], sack.weight[count] = size * abs(cost[j]), size * abs(weight)
                    sack.item[count], move[count] = j, size if weight > 0.0 else -size
                    count, left, size = count + 1, left - size, 2 * size
        reply.found[k], reply.work[k] = room >= 0.0, 0.0
        if room < 0.0:
            least[k] = np.inf
            continue
        gained, group.price[k], _ = pack(sack, count, room, group.tabular, group.price[k])
        least[k] = total - gained
        for item in range(count):
            x[sack.item[item]] += move[item] * sack.chosen[item]


class KnapsackSolver(threading.local):
    """Each thread gets room of its own."""

    name = "knapsack"

    def __init__(self, group: Knapsacks) -> None:
        self._group, self.member = group, group.member
        self._sack, self._move = knapsack_for(group.items), np.empty(group.items + 1)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        _pack_blocks(self._group, self._sack, self._move, blocks, query, reply)


def recognise(layout: Layout, marked: Mask) -> KnapsackSolver | None:
    group = _knapsacks_in(layout, marked)
    return KnapsackSolver(group) if group.member.any() else None
