"""The block solver for knapsacks over integers or continuous variables. Both values of a switch are tried."""

import threading
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, inner_kernel, whole
from ..protocol import Layout, Query, Reply, Stop
from .binary import solve_binary, solve_continuous
from .recognition import Knapsacks, find_knapsacks
from .workspace import KnapsackWorkspace, knapsack_workspace

_WORK = 6e-9  # seconds per variable
_LONG = 2_000  # variables in a block that may take long enough to look at the clock after each


class _Scratch(NamedTuple):
    """One thread's arrays."""

    workspace: KnapsackWorkspace
    move: Floats  # of its variable, if an item is taken
    trial: Floats  # a point, per variable of the layout
    price: Floats  # of capacity, as last seen, per block


class KnapsackSolver(threading.local):
    name = "knapsack"

    def __init__(self, shape: Knapsacks) -> None:
        self._shape, self.member = shape, shape.member
        span = np.nan_to_num((shape.high - shape.low).max(axis=0), posinf=2.0**41)
        pieces = np.maximum(np.ceil(np.log2(np.maximum(span, 0.0) + 1)), 1)
        items = int(np.add.reduceat(pieces, shape.start[:-1])[shape.member].max())
        self._scratch = _Scratch(
            knapsack_workspace(items), np.empty(items + 1), np.empty(len(span)), np.zeros(len(shape.member))
        )
        self._chunk = len(shape.member) if shape.tabular[shape.integer & shape.member].all() and items < _LONG else 32

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        for first in range(0, len(blocks), self._chunk):
            if first and stop():
                rest = blocks[first:]
                reply.least[rest], reply.found[rest], reply.work[rest] = -np.inf, False, 0.0
                break
            _price(self._shape, self._scratch, blocks[first : first + self._chunk], query, reply)


def recognise(layout: Layout, marked: Mask) -> KnapsackSolver | None:
    shape = find_knapsacks(layout, marked)
    return KnapsackSolver(shape) if shape.member.any() else None


@hot_kernel
def _price(shape: Knapsacks, scratch: _Scratch, blocks: Ints, query: Query, reply: Reply) -> None:
    for k in blocks:
        first, last, best = np.uint64(shape.start[k]), np.uint64(shape.start[k + 1]), np.inf
        reply.least[k], reply.work[k] = np.inf, _WORK * (shape.start[k + 1] - shape.start[k] + 100)
        for side in range(1 + (shape.switch[k] >= 0)):
            least = _solve_side(shape, scratch, k, side, query)
            if least < np.inf:
                value = 0.0
                for j in range(first, last):
                    value += query.cost[j] * scratch.trial[j]
                reply.least[k] = min(reply.least[k], least, value)
                if value < best:
                    best = value
                    for j in range(first, last):
                        reply.x[j] = scratch.trial[j]
        reply.found[k] = best < np.inf


@inner_kernel
def _solve_side(shape: Knapsacks, scratch: _Scratch, k: int, side: int, query: Query) -> float:
    """Each variable starts at its lighter end; a move towards the other (for integers, in powers of two) is an item."""
    workspace, x, cost, low, high = scratch.workspace, scratch.trial, query.cost, shape.low[side], shape.high[side]
    residual, size, total, count, crossed = shape.capacity[side, k], 0.0, 0.0, whole(0), False
    first, last = np.uint64(shape.start[k]), np.uint64(shape.start[k + 1])
    for j in range(first, last):  # without a branch, so that it is vectorised
        weight, lower, upper = shape.weight[j], max(low[j], query.lower[j]), min(high[j], query.upper[j])
        crossed |= lower > upper + 1e-12 * abs(upper)
        x[j] = end = lower if (weight > 0.0) | ((weight == 0.0) & (cost[j] >= 0.0)) else upper
        residual, size, total = residual - weight * end, size + abs(weight * end), total + cost[j] * end
    if crossed:
        return np.inf
    if residual <= 0.0:
        return total if residual >= (0.0 if shape.integer[k] else -1e-12 * size) else np.inf
    for j in range(first, last):
        if shape.weight[j] * cost[j] < 0.0:
            weight, piece = abs(shape.weight[j]), 1.0 if shape.integer[k] else np.inf
            left = min(high[j], query.upper[j]) - max(low[j], query.lower[j])
            left = min(left, np.floor(residual / weight) if shape.integer[k] else residual / weight)
            while left > 0.0:
                piece = min(piece, left)
                workspace.profit[count], workspace.weight[count] = piece * abs(cost[j]), piece * weight
                workspace.item[count], scratch.move[count] = j, piece if shape.weight[j] > 0.0 else -piece
                count, left, piece = count + 1, left - piece, 2 * piece
    if shape.integer[k]:
        gained, scratch.price[k], _ = solve_binary(workspace, count, residual, shape.tabular[k], scratch.price[k])
    else:
        gained, scratch.price[k] = solve_continuous(workspace, count, residual, scratch.price[k])
    for item in range(count):
        x[workspace.item[item]] += scratch.move[item] * (
            workspace.chosen[item] if shape.integer[k] else workspace.key[item]
        )
    return total - gained
