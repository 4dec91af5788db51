"""Domain propagation by the capacities and the linking rows' activity bounds, and the residual problem, compiled."""

from collections.abc import Callable
from typing import cast

import numpy as np

from ..linalg.rows import Rows
from ..support.arrays import Floats
from ..support.jit import hot_kernel, inner_kernel, whole
from .problem import FREE, OFF, ON, Domain, KnapsackProblem
from .subgradient import TOLERANCE
from .workspace import Size, Workspace

_unsigned = cast(Callable[[int], int], np.uint64)  # an index that Numba need not check for a sign


@hot_kernel
def propagate(problem: KnapsackProblem, space: Workspace, domain: Domain) -> tuple[int, float]:
    """Fix what is forced, and strike the items that are OFF from the domain's list.

    Returns the list's new length, and the cost of what is fixed, which is infinite if the node has no solution.
    """
    items, state, switch, _ = domain
    block, weight, binary, cost = problem.block, problem.weight, problem.binary, problem.cost
    (first, row, value), (rhs, rise, fall, _), room = problem.link, space.activity, space.residual.room
    blocks, rows, listed, total = len(switch), len(problem.rhs), len(items), problem.offset
    for i in range(rows):
        side, noise = problem.rhs[i], TOLERANCE * (1.0 + abs(problem.rhs[i]))
        rhs[i] = side
        rise[i] = noise + side if problem.sense[i] <= 0 else np.inf
        fall[i] = noise - side if problem.sense[i] >= 0 else np.inf
    for k in range(blocks):
        room[k] = problem.capacity[k]

    length = 0
    for at in range(listed):
        items[length], state[length] = items[at], state[at]
        length += state[at] != OFF
    for at in range(length):
        j = items[at]
        if state[at] == ON:
            if switch[block[j]] == OFF:
                return 0, np.inf
            room[block[j]] -= weight[j]
            switch[block[j]] = ON
    for at in range(length + blocks):
        j = _unsigned(items[at] if at < length else len(block) + at - length)
        now = state[at] if at < length else switch[at - length]
        least, most = 1.0 * (now == ON), 1.0 * (now != OFF)
        total += least * cost[j]
        for e in range(_unsigned(first[j]), _unsigned(first[j + _unsigned(1)])):
            i, low, high = _unsigned(row[e]), least * value[e], most * value[e]
            rhs[i] -= low
            rise[i] -= min(low, high)
            fall[i] += max(low, high)

    changed, sweeps = True, 0
    while changed:
        changed, sweeps = False, sweeps + 1
        for at in range(length + blocks):
            is_item = at < length
            if (state[at] if is_item else switch[at - length]) != FREE:
                continue
            j = _unsigned(items[at] if is_item else len(block) + at - length)
            k = _unsigned(block[j] if is_item else at - length)
            off, on = switch[k] == OFF, False
            if not is_item or binary[j]:
                off |= is_item and weight[j] > room[k]
                for e in range(_unsigned(first[j]), _unsigned(first[j + _unsigned(1)])):
                    i = _unsigned(row[e])
                    off |= (value[e] > rise[i]) | (-value[e] > fall[i])
                    on |= (value[e] > fall[i]) | (-value[e] > rise[i])
            if not (on or off):
                continue
            if on and off:
                space.work[0] += 2 * (sweeps + 1) * length
                return 0, np.inf
            changed = True
            if is_item:
                state[at] = ON if on else OFF
                room[k] -= weight[j] if on else 0.0
                total += _fix(problem.link, rhs, rise, fall, whole(j), on) * cost[j]
            if switch[k] == FREE and (on or not is_item):
                switch[k], own = ON if on else OFF, len(block) + whole(k)
                total += _fix(problem.link, rhs, rise, fall, own, on) * cost[own]
    space.work[0] += listed // 2 + 2 * (sweeps + 1) * length

    for i in range(rows):
        if min(rise[i], fall[i]) < 0.0:
            return 0, np.inf
    for k in range(blocks):
        if room[k] < 0.0:
            return 0, np.inf
    kept = 0
    for at in range(length):
        now = state[at]
        items[kept], state[kept] = items[at], now
        kept += now != OFF
    return kept, total


@inner_kernel
def _fix(link: Rows, rhs: Floats, rise: Floats, fall: Floats, j: int, on: bool) -> float:
    """Take a variable that was free out of its rows. Returns its value."""
    for e in range(link.start[j], link.start[j + 1]):
        i, value = link.column[e], link.value[e]
        rhs[i] -= value if on else 0.0
        if on == (value > 0.0):
            rise[i] -= abs(value)
        else:
            fall[i] -= abs(value)
    return 1.0 if on else 0.0


@hot_kernel
def load_residual(problem: KnapsackProblem, space: Workspace, domain: Domain) -> Size:
    """Fill `residual` from the domain that was just propagated, and start `ascent` at its multipliers."""
    items, state, switch, u = domain
    residual, ascent, local, (first, row, value) = space.residual, space.ascent, space.activity.local, problem.link
    blocks, at, size, binaries = len(switch), 0, 0, 0
    for k in range(blocks):
        while at < len(items) and items[at] < problem.start[k + 1]:
            residual.variable[size], residual.place[size] = items[at], at
            size += state[at] == FREE
            at += 1
        residual.start[k + 1], residual.quota_weight[k] = size, problem.quota_weight[k]
        residual.integer[k], residual.tabular[k] = problem.integer[k], problem.tabular[k]
    for p in range(size):
        j = residual.variable[p]
        residual.weight[p], residual.binary[p] = problem.weight[j], problem.binary[j]
        binaries += problem.binary[j]
    for k in range(blocks):
        residual.variable[size + k] = len(problem.block) + k
        binaries += switch[k] == FREE

    for i in range(len(u)):
        local[i] = -1
    rows = further = 0
    for p in range(size + blocks):
        j, free, entries = residual.variable[p], p < size or switch[p - size] == FREE, 0
        residual.cost[p], residual.row[p], residual.value[p] = problem.cost[j] if free else 0.0, 0, 0.0
        for e in range(_unsigned(first[j]), _unsigned(first[j + 1] if free else 0)):
            i = _unsigned(row[e])
            if not problem.priced[i]:
                continue
            if local[i] < 0:
                local[i], residual.whole_row[rows] = rows, i
                rows += 1
            if entries == 0:
                residual.row[p], residual.value[p] = local[i], value[e]
            else:
                residual.further_variable[further], residual.further_row[further] = p, local[i]
                residual.further_value[further] = value[e]
                further += 1
            entries += 1
        residual.further_start[p + 1] = further
    for r in range(rows):
        i = residual.whole_row[r]
        residual.rhs[r], residual.exclusive[r] = space.activity.rhs[i], problem.exclusive[i]
        ascent.best_u[r], ascent.sense[r] = u[i], problem.sense[i]
    return Size(size, blocks, rows, binaries)
