"""Depth-first branch and bound, compiled: on the stations, and then on who serves whom."""

from typing import NamedTuple

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Ints
from ...support.jit import kernel
from .flow import Flow, cheapest_flow
from .loads import Loads, loads_for, settle, tighten
from .net import CLOSED, FREE, OPEN, Area, Net, Scope, Scopes, net_for, scope_at, scopes_for
from .pricing import Prices, ascend, fix_pairs, fix_stations, prices_for
from .relaxation import relax, retune

NODE_STEPS = 20
BURST = 1e7  # work, after which a tree looks up
_OVERSHOOT = 0.3  # subgradient steps aim this share of the gap past the threshold
_FARTHEST = 0.1  # but no further than this share of the bound
_FEW_STATIONS = 500  # among more, asking for enough total capacity is slow and gains nothing
_PACE = 0.5  # of the multipliers of interference, per node
_WORTH_REPEATING = 0.15  # the share of its gap that a node without free stations must close, or be split
_RELAXING = 12  # work per pair


class Descent(NamedTuple):
    """One search: its stack of scopes, and its room."""

    area: Area
    stack: Scopes
    loads: Loads
    net: Net
    prices: Prices
    plan: Ints  # the last one that was found, as a pair for each cell
    received: Floats
    level: Floats
    counts: Ints  # of scopes on the stack, and of those visited


def descent_for(area: Area, depth: int) -> Descent:
    net, stations, cells = net_for(area), len(area.opening), len(area.noise)
    room = np.zeros(cells, np.int64), np.zeros(stations), np.zeros(cells), np.zeros(2, np.int64)
    return Descent(area, scopes_for(area, depth), loads_for(area), net, prices_for(net), *room)


@kernel
def explore(
    search: Descent, sack: KnapsackWorkspace, threshold: float, budget: float, steps: int, exact: bool
) -> float:
    """Work on the stack until it is empty or full, the work reaches `budget`, or a plan is within `threshold`.

    Returns that plan's cost, or infinity. Unless `exact`, a scope without free stations is tried and dropped.
    """
    area, stack, loads, net, prices, _, _, _, counts = search
    found, toll = np.inf, np.zeros(len(area.opening))
    while 0 < counts[0] < len(stack.bound) and prices.notes[1] < budget and found > threshold:
        top = counts[0] = counts[0] - 1
        scope, before = scope_at(stack, top), stack.bound[top]
        counts[1] += 1
        if before > threshold or not tighten(area, scope, loads):
            continue
        free = 0
        for i in range(len(toll)):
            free += scope.state[i] == FREE
        relax(area, scope, loads, net, free > 0 or not exact)
        prices.notes[1] += _RELAXING * net.start[-1] + 3 * len(area.cell)
        pick, bound = -1, before
        if free:
            aim = min(threshold + _OVERSHOOT * (threshold - before), before + _FARTHEST * abs(before) + 1e-9)
            _copy(prices.best_u, scope.u)
            bound = ascend(net, prices, scope.state, sack, free < _FEW_STATIONS, threshold, aim, steps)
            if bound > threshold:
                continue
            _copy(scope.u, prices.best_u)
            retune(area, scope, loads, net, prices.turns, prices.used, _PACE)
            fix_pairs(net, prices, scope, bound, threshold)
            pick = fix_stations(prices, scope.state, threshold)
            stack.bound[top], counts[0] = max(bound, before), top + 1
            if pick < 0:
                continue
            likely = prices.share[pick] > 0.5
            _duplicate(stack, counts)
            stack.whole[top, pick], stack.whole[top + 1, pick] = (CLOSED, OPEN) if likely else (OPEN, CLOSED)
            if 0.1 < prices.share[pick] < 0.9:
                continue

        opening = 0.0
        for i in range(len(toll)):
            wanted = scope.state[i] == OPEN or (scope.state[i] == FREE and prices.share[i] > 0.5)
            wanted = prices.share[i] > 0.5 if i == pick else wanted
            toll[i] = 0.0 if wanted else np.inf
            opening += net.opening[i] if wanted else 0.0
        flow = cheapest_flow(net, toll)
        prices.notes[1] += flow.work
        bound = flow.cost + opening
        if bound > threshold:
            continue
        found = _cost(search, flow, threshold)
        if not free and exact:
            stack.bound[top], counts[0] = max(bound, before), top + 1
            for i in range(len(toll)):
                toll[i] = 0.0
            for p in search.plan:
                toll[area.station[p]] += 1.0
            pair = _narrow(area, scope, loads, net, flow, toll, threshold - bound)
            if pair < 0:
                counts[0] = top
            elif bound - before <= _WORTH_REPEATING * (threshold - before):
                _duplicate(stack, counts)
                stack.alive[top, pair] = False
                for k in range(area.first[area.cell[pair]], area.first[area.cell[pair] + 1]):
                    stack.alive[top + 1, area.by_cell[k]] = area.by_cell[k] == pair
    return found if found <= threshold else np.inf


@kernel
def _cost(search: Descent, flow: Flow, threshold: float) -> float:
    """Take the flow as the plan. Returns its cost, or something above `threshold`."""
    area, plan, opening = search.area, search.plan, 0.0
    for i in range(len(search.received)):
        search.received[i] = 0.0
    for j in range(len(plan)):
        plan[j] = search.net.pair[flow.pair[j]]
        search.received[area.station[plan[j]]] = 1.0
    for i in range(len(search.received)):
        opening += search.received[i] * area.opening[i]
    search.prices.notes[1] += 5 * len(area.cell)
    return opening + settle(area, plan, search.received, search.level, threshold - opening)


@kernel
def _narrow(area: Area, scope: Scope, loads: Loads, net: Net, flow: Flow, served: Floats, slack: float) -> int:
    """Rule out what would add more than `slack` to the flow, and tune the multipliers to it.

    Returns the pair of the cell that could most easily go elsewhere, or -1 if none can.
    """
    pick, least = -1, np.inf
    for i in range(len(served)):
        scope.usual[i] = int(served[i])
        if flow.price[i] < np.inf and flow.price[i] * net.capacity[i] > slack:
            scope.fewest[i] = max(scope.fewest[i], net.capacity[i] - int(slack / flow.price[i]))
        for p in range(area.start[i], area.start[i + 1]):
            scope.harm[p] = loads.weight[net.pair[flow.pair[area.cell[p]]]]
        for p in range(net.start[i], net.start[i + 1]):
            held = flow.pair[net.cell[p]]
            regret = net.cost[p] + flow.price[i] - net.cost[held] - flow.price[area.station[net.pair[held]]]
            if p != held and regret > slack:
                scope.alive[net.pair[p]] = False
            elif p != held and regret < least:
                pick, least = net.pair[held], regret
    return pick


@kernel
def _duplicate(stack: Scopes, counts: Ints) -> None:
    top = counts[0]
    _copy(stack.real[top], stack.real[top - 1])
    for k in range(stack.whole.shape[1]):
        stack.whole[top, k] = stack.whole[top - 1, k]
    for k in range(stack.alive.shape[1]):
        stack.alive[top, k] = stack.alive[top - 1, k]
    stack.bound[top], counts[0] = stack.bound[top - 1], top + 1


@kernel
def _copy(target: Floats, source: Floats) -> None:
    for k in range(len(target)):
        target[k] = source[k]
