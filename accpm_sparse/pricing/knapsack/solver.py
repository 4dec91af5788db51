"""A knapsack over integers or over continuous variables, alone or under a switch."""

import threading
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, inner_kernel, whole
from ..protocol import Layout, Query, Reply, Stop
from .binary import pack, pour
from .recognition import Switched, switched_in
from .workspace import Knapsack, knapsack_for

_WORK = 6e-9  # seconds per variable
_LONG = 2_000  # variables in a block that may take long enough to look at the clock after each


class Bench(NamedTuple):
    """One thread's room."""

    sack: Knapsack
    move: Floats  # of its variable, if an item is taken
    trial: Floats  # a point, per variable of the layout
    price: Floats  # of capacity, as last seen, per block


class KnapsackSolver(threading.local):
    name = "knapsack"

    def __init__(self, shape: Switched) -> None:
        self._shape, self.member = shape, shape.member
        span = np.nan_to_num((shape.high - shape.low).max(axis=0), posinf=2.0**41)
        pieces = np.maximum(np.ceil(np.log2(np.maximum(span, 0.0) + 1)), 1)
        items = int(np.add.reduceat(pieces, shape.start[:-1])[shape.member].max())
        self._bench = Bench(knapsack_for(items), np.empty(items + 1), np.empty(len(span)), np.zeros(len(shape.member)))
        self._at_once = len(shape.member) if shape.tabular[shape.whole & shape.member].all() and items < _LONG else 32

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        for first in range(0, len(blocks), self._at_once):
            if first and stop():
                rest = blocks[first:]
                reply.least[rest], reply.found[rest], reply.work[rest] = -np.inf, False, 0.0
                break
            _price(self._shape, self._bench, blocks[first : first + self._at_once], query, reply)


def recognise(layout: Layout, marked: Mask) -> KnapsackSolver | None:
    shape = switched_in(layout, marked)
    return KnapsackSolver(shape) if shape.member.any() else None


@hot_kernel
def _price(shape: Switched, bench: Bench, blocks: Ints, query: Query, reply: Reply) -> None:
    for k in blocks:
        first, last, best = np.uint64(shape.start[k]), np.uint64(shape.start[k + 1]), np.inf
        reply.least[k], reply.work[k] = np.inf, _WORK * (shape.start[k + 1] - shape.start[k] + 100)
        for side in range(1 + (shape.switch[k] >= 0)):
            least = _solve_side(shape, bench, k, side, query)
            if least < np.inf:
                value = 0.0
                for j in range(first, last):
                    value += query.cost[j] * bench.trial[j]
                reply.least[k] = min(reply.least[k], least, value)
                if value < best:
                    best = value
                    for j in range(first, last):
                        reply.x[j] = bench.trial[j]
        reply.found[k] = best < np.inf


@inner_kernel
def _solve_side(shape: Switched, bench: Bench, k: int, side: int, query: Query) -> float:
    """Each variable starts at its lighter end; a move towards the other (for integers, in powers of two) is an item."""
    sack, x, cost, low, high = bench.sack, bench.trial, query.cost, shape.low[side], shape.high[side]
    room, size, total, count, crossed = shape.capacity[side, k], 0.0, 0.0, whole(0), False
    first, last = np.uint64(shape.start[k]), np.uint64(shape.start[k + 1])
    for j in range(first, last):  # without a branch, so that it is vectorised
        weight, lower, upper = shape.weight[j], max(low[j], query.lower[j]), min(high[j], query.upper[j])
        crossed |= lower > upper + 1e-12 * abs(upper)
        x[j] = end = lower if (weight > 0.0) | ((weight == 0.0) & (cost[j] >= 0.0)) else upper
        room, size, total = room - weight * end, size + abs(weight * end), total + cost[j] * end
    if crossed:
        return np.inf
    if room <= 0.0:
        return total if room >= (0.0 if shape.whole[k] else -1e-12 * size) else np.inf
    for j in range(first, last):
        if shape.weight[j] * cost[j] < 0.0:
            weight, piece = abs(shape.weight[j]), 1.0 if shape.whole[k] else np.inf
            left = min(high[j], query.upper[j]) - max(low[j], query.lower[j])
            left = min(left, np.floor(room / weight) if shape.whole[k] else room / weight)
            while left > 0.0:
                piece = min(piece, left)
                sack.profit[count], sack.weight[count] = piece * abs(cost[j]), piece * weight
                sack.item[count], bench.move[count] = j, piece if shape.weight[j] > 0.0 else -piece
                count, left, piece = count + 1, left - piece, 2 * piece
    if shape.whole[k]:
        gained, bench.price[k], _ = pack(sack, count, room, shape.tabular[k], bench.price[k])
    else:
        gained, bench.price[k] = pour(sack, count, room, bench.price[k])
    for item in range(count):
        x[sack.item[item]] += bench.move[item] * (sack.chosen[item] if shape.whole[k] else sack.key[item])
    return total - gained
