"""A node's Lagrangian bound by subgradient ascent, with the averaged subproblem solutions, compiled."""

from typing import NamedTuple

import numpy as np

from ..support.jit import hot_kernel, inner_kernel
from .problem import ON, Domain, Quota
from .subgradient import StepRule, advance, begin, best_bound
from .subproblem import solve_subproblem
from .workspace import Size, Workspace

_RECENCY = 1.1  # each step's solution counts this many times as much in `share` as the one before


class Limits(NamedTuple):
    """How far an ascent goes. Its values are of the free variables' cost."""

    steps: int
    target: float
    threshold: float = np.inf  # it ends when the bound passes this
    ceiling: float = -np.inf  # a solution that is met is kept if it costs less than this


@hot_kernel
def bound_node(
    space: Workspace, size: Size, domain: Domain, quota: Quota, rule: StepRule, limits: Limits
) -> tuple[float, float]:
    """Improve the domain's multipliers, and fill `share`.

    Returns the bound on the free variables' cost, and their cost in `solution`, which is infinite if none was kept.
    """
    residual, packings, ascent, share = space.residual, space.packings, space.ascent, space.share
    slope, rhs, start, row, value = ascent.slope, residual.rhs, residual.start, residual.row, residual.value
    further_start, further_row, further_value = residual.further_start, residual.further_row, residual.further_value
    on, end, taken, amount = packings.on, packings.end, packings.taken, packings.amount
    variables, found, weight, weights = size.items + size.blocks, np.inf, 1.0, 0.0
    has_further = further_start[variables] > 0
    for p in range(variables):
        share[p] = 0.0
    begin(ascent, size.rows, rule)
    for _ in range(limits.steps):
        bound, _, work = solve_subproblem(residual, packings, space.knapsack, size, domain.switch, quota, ascent.u)
        space.work[0] += work
        if bound == np.inf:
            return bound, found
        for i in range(size.rows):
            slope[i] = rhs[i]
        for k in range(size.blocks):
            for at in range(np.uint64(start[k] + k), np.uint64(end[k] if on[k] else 0)):
                p = taken[at]
                share[p] += weight * amount[at]
                slope[row[p]] -= value[p] * amount[at]
                if has_further:
                    for e in range(further_start[p], further_start[p + 1]):
                        slope[further_row[e]] -= further_value[e] * amount[at]
        weights, weight = weights + weight, weight * _RECENCY
        step = advance(ascent, size.rows, rule, bound, limits.target, limits.threshold)
        if step.feasible:
            found = min(found, _keep_solution(space, size, domain, min(found, limits.ceiling)))
        if step.over:
            break
    for p in range(variables):
        share[p] /= weights
    for i in range(size.rows):
        domain.u[residual.whole_row[i]] = ascent.best_u[i]
    return best_bound(ascent), found


@inner_kernel
def _keep_solution(space: Workspace, size: Size, domain: Domain, ceiling: float) -> float:
    """Write the packings and the fixed items into `solution` if they cost less than `ceiling`, and return that cost."""
    residual, packings, cost, length = space.residual, space.packings, 0.0, 0
    for k in range(size.blocks):
        for at in range(residual.start[k] + k, packings.end[k] if packings.on[k] else 0):
            cost += packings.amount[at] * residual.cost[packings.taken[at]]
    if cost >= ceiling:
        return np.inf
    for at in range(len(domain.items)):
        space.solution[length], space.solution_value[length] = domain.items[at], 1.0
        length += domain.state[at] == ON
    for k in range(size.blocks):
        for at in range(residual.start[k] + k, packings.end[k] if packings.on[k] else 0):
            space.solution[length] = residual.variable[packings.taken[at]]
            space.solution_value[length] = packings.amount[at]
            length += 1
    space.solution_length[0] = length
    return cost
