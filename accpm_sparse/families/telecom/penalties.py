"""Fixing by Lagrangian penalties after an ascent, and the choice of a station to branch on."""

import numpy as np

from ...search.branching_scores import doubt
from ...support.arrays import Ints
from ...support.jit import hot_kernel, whole
from .facility_location import FacilityLocation
from .node import CLOSED, FREE, OPEN, NodeState
from .subproblem import Pricing, price_stations

_CERTAIN = 1e-3  # stations with less doubt are told apart by their reduced costs


@hot_kernel
def fix_pairs(cflp: FacilityLocation, pricing: Pricing, node: NodeState, bound: float, threshold: float) -> None:
    """Rule out the pairs, and the numbers of cells, that would take the ascent's `bound` past `threshold`."""
    price_stations(cflp, pricing, node.state, pricing.ascent.best_u, whole(0), len(node.state))
    for i in range(len(node.state)):
        slack = threshold - (
            max(bound, pricing.lp_bound[0] + pricing.reduced_cost[i]) if node.state[i] == FREE else bound
        )
        if node.state[i] == CLOSED or slack < 0.0:
            continue
        if pricing.critical_gain[i] * cflp.capacity[i] > slack:  # each empty place loses at least that
            node.min_cells[i] = max(node.min_cells[i], cflp.capacity[i] - int(slack / pricing.critical_gain[i]))
        for p in range(cflp.start[i], cflp.start[i + 1]):
            if pricing.critical_gain[i] - pricing.gain[p] > slack:
                node.allowed[cflp.pair[p]] = False


@hot_kernel
def fix_stations(pricing: Pricing, state: Ints, threshold: float) -> int:
    """Fix the stations whose other choice would pass `threshold`. Returns the one most in doubt, or -1."""
    pick, top = -1, -np.inf
    for i in range(len(state)):
        if state[i] == FREE:
            if pricing.lp_bound[0] + abs(pricing.reduced_cost[i]) > threshold:
                state[i] = CLOSED if pricing.reduced_cost[i] > 0.0 else OPEN
            else:
                score = doubt(pricing.mean_opened[i])
                score = score if score > _CERTAIN else -abs(pricing.reduced_cost[i])
                if score > top:
                    pick, top = i, score
    return pick
