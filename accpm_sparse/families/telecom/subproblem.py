"""The Lagrangian subproblem with the cover rows relaxed: each station takes its most profitable cells, or stays closed.

All cells weigh the same, so a station's knapsack is a selection of the largest gains.
"""

from typing import NamedTuple

import numpy as np

from ...lagrangian.subgradient import Ascent, ascent_for
from ...pricing.knapsack.binary import solve_binary
from ...pricing.knapsack.workspace import TABLE_WEIGHT, KnapsackWorkspace
from ...support.arrays import Floats, Ints, Mask
from ...support.float_order import from_bits, to_bits
from ...support.jit import hot_kernel, inner_kernel, whole
from .facility_location import FacilityLocation
from .node import CLOSED, FREE, OPEN


class Pricing(NamedTuple):
    """The subproblem's solution, and what an ascent has learnt from a run of them."""

    value: Floats  # of opening each station, at u
    critical_gain: Floats  # the least gain that each station still takes
    gain: Floats  # per pair
    chosen: Mask  # per pair
    opened: Mask
    served: Floats  # how many open stations take each cell
    ascent: Ascent
    mean_opened: Floats  # a running mean of `opened`
    open_frequency: Floats  # the share of the last ascent's steps in which each station was open
    pair_frequency: Floats  # and in which each pair was taken
    reduced_cost: Floats  # `value` at the best u, less the price of total capacity
    lp_bound: Floats  # one number: the bound that `reduced_cost` adds to
    work: Floats  # one number


def pricing_for(cflp: FacilityLocation) -> Pricing:
    stations, pairs = len(cflp.fixed_cost), len(cflp.cell)
    return Pricing(
        value=np.zeros(stations),
        critical_gain=np.zeros(stations),
        gain=np.zeros(pairs),
        chosen=np.zeros(pairs, np.bool_),
        opened=np.zeros(stations, np.bool_),
        served=np.zeros(cflp.cells),
        ascent=ascent_for(cflp.cells),
        mean_opened=np.zeros(stations),
        open_frequency=np.zeros(stations),
        pair_frequency=np.zeros(pairs),
        reduced_cost=np.zeros(stations),
        lp_bound=np.zeros(1),
        work=np.zeros(1),
    )


@inner_kernel
def _select_largest(gain: Floats, count: int, critical: float, chosen: Mask) -> tuple[float, float]:
    """Mark the `count` largest positive gains. `critical` guesses the least of them; returns it, and their sum."""
    guess, infinity = to_bits(critical), to_bits(np.inf)
    while True:
        above, tied, up, down = 0, 0, infinity, 0
        for p in range(len(gain)):
            bits = to_bits(gain[p])
            above += bits > guess
            tied += bits == guess
            up = min(up, bits if bits > guess else infinity)
            down = max(down, bits if bits < guess else 0)
        if above > count:
            guess = up
        elif above + tied < count and guess > 0:
            guess = down
        else:
            break
    critical = from_bits(guess)
    total = 0.0
    for p in range(len(gain)):
        chosen[p] = gain[p] > critical
        total += gain[p] if gain[p] > critical else 0.0
    if above < count and critical > 0.0:
        for p in range(len(gain)):
            if gain[p] == critical and above < count:
                chosen[p] = True
                total += critical
                above += 1
    return critical, total


@hot_kernel
def price_stations(cflp: FacilityLocation, pricing: Pricing, state: Ints, u: Floats, first: int, last: int) -> None:
    """Fill `value`, `critical_gain`, `gain` and `chosen`."""
    for i in range(first, last):
        if state[i] == CLOSED:
            continue
        begin, end = cflp.start[i], cflp.start[i + 1]
        gain, chosen = pricing.gain[begin:end], pricing.chosen[begin:end]
        cell, cost = cflp.cell[begin:end], cflp.cost[begin:end]
        for p in range(len(gain)):
            gain[p] = u[np.uint64(cell[p])] - cost[p]
        critical, total = _select_largest(gain, cflp.capacity[i], pricing.critical_gain[i], chosen)
        pricing.critical_gain[i], pricing.value[i] = critical, cflp.fixed_cost[i] - total


@inner_kernel
def open_stations(pricing: Pricing, state: Ints, first: int, last: int) -> float:
    """Fill `opened`, and return the value of those that are."""
    total = 0.0
    for i in range(first, last):
        pricing.opened[i] = state[i] == OPEN or (state[i] == FREE and pricing.value[i] < 0.0)
        total += pricing.value[i] if pricing.opened[i] else 0.0
    return total


@inner_kernel
def meet_total_demand(
    cflp: FacilityLocation, pricing: Pricing, state: Ints, knapsack: KnapsackWorkspace, total: float
) -> tuple[float, float, float]:
    """Open more stations, until their capacity suffices for all cells. That is a knapsack.

    Returns the opened stations' value, which was `total`; that of the knapsack's LP; and its price of capacity.
    """
    surplus, count, heaviest = 0.0, whole(0), 0
    for i in range(len(state)):
        surplus += cflp.capacity[i] if state[i] != CLOSED else 0
    surplus -= cflp.cells
    if surplus < 0.0:
        return np.inf, np.inf, 0.0
    for i in range(len(state)):
        if state[i] == FREE and pricing.value[i] >= 0.0:
            total += pricing.value[i]
            pricing.opened[i] = True
            if cflp.capacity[i] <= surplus:
                knapsack.profit[count] = pricing.value[i] + 1e-300
                knapsack.weight[count], knapsack.item[count] = cflp.capacity[i], i
                count, heaviest = count + 1, max(heaviest, cflp.capacity[i])
            else:
                pricing.value[i] = -np.inf  # the others cannot do without it
    saved, price, _ = solve_binary(knapsack, count, surplus, heaviest <= TABLE_WEIGHT, 0.0)
    relaxed = total - price * surplus
    for k in range(count):
        pricing.opened[knapsack.item[k]] = not knapsack.chosen[k]
        relaxed -= max(knapsack.profit[k] - price * knapsack.weight[k], 0.0)
    return total - saved, relaxed, price
