"""What a scope implies: which pairs can still be used, and the least that each station receives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel
from .net import CLOSED, FREE, OPEN, Area, Scope

Order = NDArray[np.int32]

_ROUNDS = 12  # each leaves valid loads
_RISE = 1.05  # of a station's least load, that is worth another round


class Loads(NamedTuple):
    """Room for relaxing an area."""

    load: Floats  # at start[i] + i + k: the least Y of k cells
    level: Floats  # the least that the stations' loads give each cell
    degree: Ints
    weight: Floats  # g, per pair
    cost: Floats
    other: Floats  # the least g among the cell's other pairs
    order: Order  # four orders of each station's pairs, which change little from one scope to the next
    line: Floats  # four rows of the length of one station


def loads_for(area: Area) -> Loads:
    pairs, cells, size = len(area.cell), len(area.noise), np.diff(area.start)
    weight, cost, other = np.zeros((3, pairs))
    order = np.tile((np.arange(pairs) - area.start[area.station]).astype(np.int32), (4, 1))
    load, line = np.zeros(pairs + len(size)), np.zeros((4, size.max(initial=0) + 1))
    return Loads(load, np.zeros(cells), np.zeros(cells, np.int64), weight, cost, other, order, line)


@inner_kernel
def resort(order: Order, key: Floats) -> None:
    """Shell sort, which is quick on a short list that is nearly in order."""
    gap = len(order) // 16 | 1 if len(order) > 100 else 1
    while gap:
        for k in range(gap, len(order)):
            entry = order[k]
            while k >= gap and key[order[k - gap]] > key[entry]:
                order[k] = order[k - gap]
                k -= gap
            order[k] = entry
        gap = gap // 3 | 1 if gap > 1 else 0


@inner_kernel
def extreme_sums(key: Floats, order: Order, status: Floats, falling: bool, out: Floats) -> None:
    """out[k] is the least sum of k keys, or the greatest. `status` is 0 for a dead pair, and 1 for a decided one."""
    count, total = 0, 0.0
    out[0] = 0.0
    for p in range(len(order)):
        if status[p] == 1:
            count, total = count + 1, total + key[p]
            out[count] = total
    for k in range(len(order)):
        p = order[len(order) - 1 - k if falling else k]
        if status[p] > 1:
            count, total = count + 1, total + key[p]
            out[count] = total


@hot_kernel
def tighten(area: Area, scope: Scope, loads: Loads) -> bool:
    """Narrow the scope and fill `load`, `level` and `degree`. False if it holds no plan."""
    start, cell, alive, state, fewest, most = (
        area.start,
        area.cell,
        scope.alive,
        scope.state,
        scope.fewest,
        scope.most,
    )
    degree, level, key, status, shares = loads.degree, loads.level, loads.line[0], loads.line[1], loads.line[2]
    rounds = 0
    while True:
        for j in range(len(degree)):
            degree[j], level[j] = 0, area.noise[j]
        for i in range(len(state)):
            for p in range(start[i], start[i + 1]):
                if state[i] == CLOSED:
                    alive[p] = False
                else:
                    degree[cell[p]] += alive[p]
                    level[cell[p]] += scope.least[i]
        for j in range(len(degree)):
            if not degree[j]:
                return False
        narrowed, spare = False, -len(degree)
        for i in range(len(state)):
            if state[i] == CLOSED:
                continue
            decided = options = 0
            for p in range(start[i], start[i + 1]):
                options += alive[p]
                decided += alive[p] and degree[cell[p]] == 1
            state[i] = OPEN if decided else state[i]
            most[i], fewest[i] = min(most[i], options), max(fewest[i], decided, 1 if state[i] == FREE else 0)
            if fewest[i] > most[i]:
                if state[i] == OPEN:
                    return False
                state[i], narrowed = CLOSED, True
            elif decided == most[i] < options:
                narrowed = True
                for p in range(start[i], start[i + 1]):
                    alive[p] &= degree[cell[p]] == 1
            spare += most[i]
        if spare < 0:
            return False
        if narrowed:
            continue
        risen = False
        for i in range(len(state)):
            if state[i] == CLOSED:
                continue
            if most[i] > spare:  # the others lack the room
                state[i], fewest[i] = OPEN, max(fewest[i], most[i] - spare)
            begin, size, own = start[i], start[i + 1] - start[i], scope.least[i]
            load, share = loads.load[begin + i :], area.share[begin : begin + size]
            for k in range(size):
                status[k] = degree[cell[begin + k]] * alive[begin + k]
                key[k] = share[k] * max(level[cell[begin + k]] - own, 1.0)
            by_key, by_share = loads.order[0, begin : begin + size], loads.order[1, begin : begin + size]
            resort(by_key, key)
            resort(by_share, share)
            extreme_sums(key, by_key, status, size < 0, load)
            extreme_sums(share, by_share, status, size < 0, shares)
            for k in range(most[i] + 1):  # the cells of one station hear each other
                load[k] = load[k] / (1.0 - shares[k]) if shares[k] < 1.0 else 1e200
            while most[i] > 0:
                able = 0
                for p in range(begin, begin + size):
                    able += alive[p] and area.room[p] >= (level[cell[p]] - own + load[most[i]]) * (1 - 1e-12)
                if able >= most[i]:
                    break
                most[i], narrowed = most[i] - 1, True
            lightest = load[max(fewest[i], 1)] if most[i] else 0.0
            for p in range(begin, begin + size):
                if alive[p] and area.room[p] < max(level[cell[p]] - own + lightest, area.floor[cell[p]]) * (1 - 1e-12):
                    alive[p], narrowed = False, True
            if state[i] == OPEN and fewest[i] <= most[i]:
                scope.least[i] = load[fewest[i]]
                risen |= scope.least[i] > _RISE * own + 1e-9
        rounds += 1
        if not narrowed and (not risen or rounds >= _ROUNDS):
            return True


@hot_kernel
def settle(area: Area, pair: Ints, received: Floats, level: Floats, limit: float) -> float:
    """The cost of a plan's pairs, with each station's Y in `received` and each cell's level.

    Levels rise from below, so the cost is a bound even if they have not settled. It is infinite if a cell lacks the
    power, and anything above `limit` once that is passed.
    """
    for j in range(len(pair)):
        level[j] = area.noise[j]
    cost = 0.0
    for _ in range(300):
        for i in range(len(received)):
            received[i] = 0.0
        for j in range(len(pair)):
            received[area.station[pair[j]]] += area.share[pair[j]] * level[j]
        before = cost = rise = 0.0
        for j in range(len(pair)):
            before, level[j] = level[j], area.noise[j]
            for k in range(area.first[j], area.first[j + 1]):
                level[j] += received[area.station[area.by_cell[k]]]
            if level[j] > area.room[pair[j]] * (1 + 1e-12):
                return np.inf
            cost += area.extra[pair[j]] + area.quiet[pair[j]] * level[j]
            rise = max(rise, 1.0 - before / level[j])
        if rise < 1e-11 or cost > limit:
            break
    return cost
