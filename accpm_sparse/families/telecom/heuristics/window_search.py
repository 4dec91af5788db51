"""Truncated best-first branch and bound on the core of a window, while the stations around it stay fractional.

Unlike the exact tree it keeps the costs fixed, and stops after a few nodes, so it must take the best of them first.
"""

import numpy as np

from ....pricing.knapsack.workspace import KnapsackWorkspace
from ....support.arrays import Ints, Mask
from ....support.jit import kernel, whole
from ..ascent import ascend
from ..facility_location import FacilityLocation
from ..node import CLOSED, FREE, OPEN
from ..subproblem import Pricing, price_stations
from ..transportation import solve_transportation

SURCHARGE = 0.2  # of its reduced cost, that a fractional station charges for one cell
_NEARLY_WHOLE = 0.1  # a station this near to open or closed is rounded
_STEPS = 25  # of the ascent at a node
_REACH = 0.007  # of the window's cost: how far above the bound the steps aim. The next two are shares of it
_MARGIN = 0.004  # by which a leaf must be better
_USUAL_GAP = 0.25  # between the first bound and the best leaf; a window with more gets more nodes
_MOST_EXTENSION = 6  # but no more than this many times as many


@kernel
def search_window(
    cflp: FacilityLocation, pricing: Pricing, knapsack: KnapsackWorkspace, state: Ints, core: Mask, nodes: int
) -> Ints:
    """Fix the `core` so that the bound is least. After `nodes` nodes without a leaf, the search dives for one.

    Returns each cell's pair, or -1 if it is left to others; or nothing, if no leaf was found.
    """
    u, steps, reach, total_demand = pricing.ascent.best_u, whole(_STEPS), 0.0, True
    for j in range(cflp.cells):
        reach += _REACH * abs(u[j])
    for i in range(len(state)):
        total_demand &= core[i] or state[i] == OPEN
    most_nodes = 2 * _MOST_EXTENSION * nodes + 4 * len(state)
    states, multipliers = np.empty((most_nodes, len(state)), np.int64), np.empty((most_nodes, cflp.cells))
    bounds = np.full(most_nodes, np.inf)  # of the open nodes
    best, found, size, visited = np.inf, np.zeros(0, np.int64), 0, 0
    bound = ascend(cflp, pricing, state, knapsack, total_demand, np.inf, 0.0, whole(1))
    lowest = bound = ascend(cflp, pricing, state, knapsack, total_demand, np.inf, bound + reach, 2 * steps)
    while size + 2 <= most_nodes:
        visited, station, threshold = visited + 1, -1, best - _MARGIN * reach
        for length in (steps, 2 * steps):  # what looks like a leaf gets a longer look
            if station < 0 and bound < threshold:
                target = min(best + 0.5 * reach, bound + reach)
                bound = ascend(cflp, pricing, state, knapsack, total_demand, threshold, target, length)
                station = _branching_station(pricing, state, core, best) if bound < threshold else -1
        if station >= 0:
            for choice in (CLOSED, OPEN) if pricing.mean_opened[station] > 0.5 else (OPEN, CLOSED):
                states[size], multipliers[size], bounds[size] = state, u, bound
                states[size, station], size = choice, size + 1
        elif bound < threshold:
            value, pair = _round(cflp, pricing, state, core)
            if value < best:
                best, found = value, pair
        diving = station >= 0 and visited >= nodes and best == np.inf
        chosen = size - 1 if diving else len(bounds) - 1 - np.argmin(bounds[::-1])  # of equals, the newest
        if bounds[chosen] >= best - _MARGIN * reach:
            break
        if best < np.inf and visited >= nodes * min(max((best - lowest) / (_USUAL_GAP * reach), 1), _MOST_EXTENSION):
            break
        bound, bounds[chosen] = bounds[chosen], np.inf
        state[:], u[:] = states[chosen], multipliers[chosen]
    return found


@kernel
def _branching_station(pricing: Pricing, state: Ints, core: Mask, best: float) -> int:
    """The most fractional of the core, or -1. Stations whose other choice would pass `best` are fixed."""
    pick, least = -1, 0.5 - _NEARLY_WHOLE
    for i in range(len(state)):
        if core[i] and state[i] == FREE:
            if pricing.lp_bound[0] + abs(pricing.reduced_cost[i]) > best:
                state[i] = CLOSED if pricing.reduced_cost[i] > 0.0 else OPEN
            elif abs(pricing.mean_opened[i] - 0.5) < least:
                pick, least = i, abs(pricing.mean_opened[i] - 0.5)
    return pick


@kernel
def _round(cflp: FacilityLocation, pricing: Pricing, state: Ints, core: Mask) -> tuple[float, Ints]:
    """Round the core and assign its cells by a flow, in which the fractional stations sell cells at their prices.

    Subgradient steps hardly notice a small shortage of capacity, and a flow does. Returns the value and the pairs.
    """
    u, opening_cost = pricing.ascent.best_u, np.zeros(len(state))
    cost, capacity = cflp.cost.copy(), cflp.capacity.copy()
    price_stations(cflp, pricing, state, u, whole(0), len(state))
    for i in range(len(state)):
        if state[i] == CLOSED:
            opening_cost[i] = np.inf
        elif state[i] == FREE and not core[i]:
            capacity[i], surcharge = cflp.cells, pricing.critical_gain[i] + SURCHARGE * max(pricing.value[i], 0.0)
            for p in range(cflp.start[i], cflp.start[i + 1]):
                cost[p] = max(u[cflp.cell[p]], cost[p] + surcharge)
        elif state[i] == FREE and pricing.mean_opened[i] < 0.5:
            opening_cost[i] = max(cflp.fixed_cost[i], 0.0) + max(pricing.value[i], 0.0) + 1e-300
    priced = FacilityLocation(cflp.start, cflp.cell, cost, cflp.fixed_cost, capacity, cflp.pair, cflp.cells)
    flow = solve_transportation(priced, opening_cost)
    pricing.work[0] += flow.work
    value, pair = flow.cost, flow.pair
    for i in range(len(state) if value < np.inf else 0):
        fractional, used = state[i] == FREE and not core[i], False
        for p in range(cflp.start[i], cflp.start[i + 1]):
            if pair[cflp.cell[p]] == p:
                pair[cflp.cell[p]], used = -1 if fractional else p, True
        value += min(pricing.value[i], 0.0) if fractional else cflp.fixed_cost[i] * used
    return value, pair
