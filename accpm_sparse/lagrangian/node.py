"""One node, compiled: what its decisions imply, and the rest laid out side by side."""

from typing import Any, NamedTuple

import numpy as np

from ..pricing.knapsack.penalties import Items
from ..pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ..support.arrays import Floats, Ints, Mask
from ..support.jit import hot_kernel, inner_kernel
from .data import FREE, OFF, ON, Sacks

TOLERANCE = 1e-9  # on a linking row, whose largest entry is 1


class Left(NamedTuple):
    """The free items. Each one's first linking entry lies beside it, and any others in a list."""

    start: Ints
    variable: Ints
    cost: Floats
    row: Any
    value: Floats
    other_item: Any
    other_row: Any
    other_value: Floats
    others: Ints  # one number: the length of that list
    room: Floats  # per block
    rhs: Floats
    least: Floats  # that the free variables can add to each row
    most: Floats


class Response(NamedTuple):
    """The blocks' answer to some multipliers."""

    value: Floats  # of each block if it is on; only a bound unless `exact`
    exact: Mask
    on: Mask
    profit: Floats
    price: Floats
    take: Floats  # per free item
    notes: Floats  # the price of the quota, and the value of the blocks at that price


class Desk(NamedTuple):
    """The arrays that a node is worked out in."""

    left: Left
    items: Items
    choice: Response
    sack: KnapsackWorkspace
    share: Floats  # per variable, a running mean of the choices
    point: Floats  # per variable, a solution
    u: Floats
    best_u: Floats
    slope: Floats
    direction: Floats
    work: Ints  # one number


def desk_for(sacks: Sacks) -> Desk:
    size, blocks, rows, entries = len(sacks.cost), len(sacks.capacity), len(sacks.rhs), len(sacks.link.value)
    numbers = np.zeros(blocks + 1, np.int64), np.zeros(size, np.int64)
    firsts = np.zeros(size), np.zeros(size, np.uint32), np.zeros(size)
    others = *np.zeros((2, entries), np.uint32), np.zeros(entries), np.zeros(1, np.int64)
    left = Left._make((*numbers, *firsts, *others, np.zeros(blocks), *np.zeros((3, rows))))
    items = Items(np.zeros(size), np.zeros(size), np.zeros(size, np.bool_), np.zeros(size))
    per_block = np.zeros(blocks), *np.zeros((2, blocks), np.bool_), *np.zeros((2, blocks))
    choice = Response._make((*per_block, np.zeros(size), np.zeros(2)))
    sack = knapsack_workspace(max(int(np.diff(sacks.start).max()), blocks))
    return Desk._make((left, items, choice, sack, *np.zeros((2, size)), *np.zeros((4, rows)), np.zeros(1, np.int64)))


@hot_kernel
def load(sacks: Sacks, desk: Desk, state: Any) -> float:
    """Decide in `state` what is forced, and fill `left`. Returns the cost so far, infinite if there is no solution."""
    left, link = desk.left, sacks.link
    while True:
        cost = _gather(sacks, desk, state)
        forced = _force(sacks, left, state) if cost < np.inf else -1
        if forced <= 0:
            break
    others = 0
    for p in range(left.start[-1] if forced == 0 else 0):
        j = left.variable[p]
        first, last = link.start[j], link.start[j + 1]
        left.cost[p], desk.items.weight[p] = sacks.cost[j], sacks.weight[j]
        left.row[p], left.value[p] = (link.column[first], link.value[first]) if last > first else (0, 0.0)
        for e in range(first + 1, last):
            left.other_item[others], left.other_row[others], left.other_value[others] = p, link.column[e], link.value[e]
            others += 1
    left.others[0] = others
    return cost if forced == 0 else np.inf


@inner_kernel
def _gather(sacks: Sacks, desk: Desk, state: Any) -> float:
    left, cost, count = desk.left, 0.0, 0
    for i in range(len(sacks.rhs)):
        left.rhs[i], left.least[i], left.most[i] = sacks.rhs[i], 0.0, 0.0
    for k in range(len(sacks.capacity)):
        room, used = sacks.capacity[k], False
        for j in range(sacks.start[k], sacks.start[k + 1]):
            if state[j] == ON:
                room, used, cost = room - sacks.weight[j], True, cost + _enter(sacks, left, j, True)
        if room < 0.0 or (used and state[k] == OFF):
            return np.inf
        state[k], left.room[k] = ON if used else state[k], room
        if state[k] != OFF:
            cost += _enter(sacks, left, k, state[k] == ON)
        for j in range(sacks.start[k], sacks.start[k + 1]):
            if state[j] == FREE:
                if state[k] == OFF or (sacks.binary[j] and sacks.weight[j] > room):
                    state[j] = OFF
                else:
                    left.variable[count] = j
                    count += 1
                    _enter(sacks, left, j, False)
        left.start[k + 1] = count
    desk.work[0] += len(state) // 2 + 3 * count
    return cost


@inner_kernel
def _enter(sacks: Sacks, left: Left, j: int, taken: bool) -> float:
    for e in range(sacks.link.start[j], sacks.link.start[j + 1]):
        i, value = sacks.link.column[e], sacks.link.value[e]
        if taken:
            left.rhs[i] -= value
        else:
            left.least[i] += min(value, 0.0)
            left.most[i] += max(value, 0.0)
    return sacks.cost[j] if taken else 0.0


@inner_kernel
def _force(sacks: Sacks, left: Left, state: Any) -> int:
    """How many binaries the linking rows decide, or -1 if a row cannot be met."""
    tight, forced, blocks = False, 0, len(sacks.capacity)
    for i in range(len(sacks.rhs)):
        # From here on: how far the row's activity may rise above its least, and fall below its most.
        noise = TOLERANCE * (1.0 + abs(sacks.rhs[i]))
        left.least[i] = left.rhs[i] - left.least[i] + noise if sacks.sense[i] <= 0 else np.inf
        left.most[i] = left.most[i] - left.rhs[i] + noise if sacks.sense[i] >= 0 else np.inf
        if min(left.least[i], left.most[i]) < 0.0:
            return -1
        tight |= min(left.least[i], left.most[i]) < 1.0
    for p in range(-blocks, left.start[-1] if tight else -blocks):
        j = left.variable[p] if p >= 0 else p + blocks
        if state[j] == FREE and sacks.binary[j]:
            for e in range(sacks.link.start[j], sacks.link.start[j + 1]):
                i, value = sacks.link.column[e], sacks.link.value[e]
                if abs(value) > min(left.least[i], left.most[i]):
                    state[j] = OFF if (abs(value) > left.least[i]) == (value > 0.0) else ON
                    forced += 1
                    break
    return forced
