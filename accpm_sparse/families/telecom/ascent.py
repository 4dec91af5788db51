"""Subgradient ascent on the cover rows. The step is lagrangian/subgradient.py's; this supplies the subproblem."""

import numpy as np

from ...lagrangian.subgradient import StepRule, advance, begin, best_bound, mean_weight
from ...pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel, whole
from ...support.threads import shares, summed
from .facility_location import FacilityLocation
from .node import CLOSED
from .subproblem import Pricing, meet_total_demand, open_stations, price_stations

_RULE = StepRule(first_rate=1.0, deflection=0.25)
_WORTH_THREADS = 150_000  # pairs; with fewer, a step is over before a thread has woken


@hot_kernel
def ascend(
    cflp: FacilityLocation,
    pricing: Pricing,
    state: Ints,
    knapsack: KnapsackWorkspace,
    total_demand: bool,
    threshold: float,
    target: float,
    steps: int,
) -> float:
    """Step from `best_u` towards the value `target`, until the bound passes `threshold`. Returns the best bound.

    With `total_demand`, the subproblem keeps the row that asks for enough capacity for all cells.
    """
    first, last, taken = whole(0), len(state), whole(0)
    _begin(cflp, pricing)
    while taken < steps:
        price_stations(cflp, pricing, state, pricing.ascent.u, first, last)
        value = open_stations(pricing, state, first, last)
        lp_value, price = value, 0.0
        if total_demand:
            value, lp_value, price = meet_total_demand(cflp, pricing, state, knapsack, value)
        if value == np.inf:
            return value
        pricing.served[:] = 0.0
        pricing.work[0] += _tally(cflp, pricing, state, taken, pricing.served, first, last)
        taken += 1
        if _step(cflp, pricing, pricing.served, (value, lp_value, price), threshold, target):
            break
    return _finish(cflp, pricing, taken)


def ascend_on_threads(
    cflp: FacilityLocation, pricing: Pricing, state: Ints, target: float, steps: int, threads: int
) -> float:
    """As `ascend`, without the row of total demand or a threshold. The number of threads does not change the result."""
    if len(cflp.cell) <= _WORTH_THREADS:
        return ascend(cflp, pricing, state, knapsack_workspace(0), False, np.inf, target, steps)
    parts = shares(cflp.start, threads)
    _begin(cflp, pricing)
    for step in range(steps):
        served = summed(parts, cflp.cells, _solve_stations, cflp, pricing, state, step)
        value = float(pricing.value[pricing.opened].sum())
        if _step(cflp, pricing, served, (value, value, 0.0), np.inf, target):
            break
    return _finish(cflp, pricing, step + 1)


@hot_kernel
def _solve_stations(
    cflp: FacilityLocation, pricing: Pricing, state: Ints, step: int, served: Floats, first: int, last: int
) -> None:
    price_stations(cflp, pricing, state, pricing.ascent.u, first, last)
    open_stations(pricing, state, first, last)
    _tally(cflp, pricing, state, step, served, first, last)


@hot_kernel
def _begin(cflp: FacilityLocation, pricing: Pricing) -> None:
    begin(pricing.ascent, cflp.cells, _RULE)
    pricing.open_frequency[:] = 0.0
    for p in range(cflp.start[-1]):
        pricing.pair_frequency[p] = 0.0


@inner_kernel
def _tally(
    cflp: FacilityLocation, pricing: Pricing, state: Ints, step: int, served: Floats, first: int, last: int
) -> int:
    """Add these stations' choices to `served`, and to the means. Returns the work of pricing them."""
    weight, work = mean_weight(step), 0
    for i in range(first, last):
        pricing.mean_opened[i] += weight * (pricing.opened[i] - pricing.mean_opened[i])
        work += (cflp.start[i + 1] - cflp.start[i] + 10) * (state[i] != CLOSED)
        if pricing.opened[i]:
            pricing.open_frequency[i] += 1.0
            own = slice(cflp.start[i], cflp.start[i + 1])
            cell, chosen, frequency = cflp.cell[own], pricing.chosen[own], pricing.pair_frequency[own]
            for p in range(len(cell)):
                served[np.uint64(cell[p])] += chosen[p]
            for p in range(len(cell)):  # a loop of its own is vectorised
                frequency[p] += chosen[p]
    return work


@hot_kernel
def _step(
    cflp: FacilityLocation,
    pricing: Pricing,
    served: Floats,
    values: tuple[float, float, float],
    threshold: float,
    target: float,
) -> bool:
    """Take one step, given the `values` that `meet_total_demand` returns. Returns whether the ascent is over."""
    ascent, (value, lp_value, price), u_sum = pricing.ascent, values, 0.0
    for j in range(cflp.cells):
        ascent.slope[j] = 1.0 - served[j]
        u_sum += ascent.u[j]
    step = advance(ascent, cflp.cells, _RULE, value + u_sum, target, threshold)
    if step.improved:
        pricing.lp_bound[0] = lp_value + u_sum
        for i in range(len(pricing.value)):
            pricing.reduced_cost[i] = pricing.value[i] - price * cflp.capacity[i]
    return step.over


@hot_kernel
def _finish(cflp: FacilityLocation, pricing: Pricing, steps: int) -> float:
    """Turn the counts into frequencies, and return the best bound."""
    for i in range(len(pricing.open_frequency)):
        if pricing.open_frequency[i]:
            pricing.open_frequency[i] /= steps
            frequency = pricing.pair_frequency[cflp.start[i] : cflp.start[i + 1]]
            for p in range(len(frequency)):
                frequency[p] /= steps
    return best_bound(pricing.ascent)
