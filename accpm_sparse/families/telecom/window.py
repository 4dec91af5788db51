"""Branch and bound on the stations of a small net without interference, compiled."""

import numpy as np

from ...arrays import Floats, Ints
from ...jit import kernel, whole
from ...pricing.packing import Knapsack
from .flow import assign
from .pricing import Prices, ascend, fix_stations
from .relaxation import CLOSED, FREE, OPEN, Net

_FIRST_STEPS, _STEPS = 60, 20  # subgradient steps at the first node, and at the others
_OVERSHOOT = 0.3  # they aim this share of the gap past the best cost


@kernel
def best_stations(
    net: Net,
    prices: Prices,
    sack: Knapsack,
    state: Ints,
    u: Floats,
    cost: float,
    margin: float,
    budget: float,
) -> tuple[Ints, float, bool]:
    """Look for a plan cheaper than `cost` by `margin`. Returns its pairs, its cost, and whether the search ended."""
    levels = len(state) + 2
    states, us, bounds = np.empty((levels, len(state)), np.int64), np.empty((levels, len(u))), np.empty(levels)
    _copy(states[0], state, us[0], u)
    best, top, toll = np.zeros(0, np.int64), 0, np.empty(len(state))
    cover = len(state) > 0  # true, but no literal that Numba would compile for
    _copy(state, state, prices.best_u, u)
    bounds[0], steps = ascend(net, prices, state, sack, cover, np.inf, 0.0, whole(1)), whole(_FIRST_STEPS)
    while top >= 0 and prices.notes[1] < budget:
        threshold, state = cost - margin, states[top]
        _copy(state, state, prices.best_u, us[top])
        bound = bounds[top]
        if bound <= threshold:
            bound = ascend(net, prices, state, sack, cover, threshold, cost + _OVERSHOOT * (cost - bound), steps)
            steps = _STEPS
        if bound > threshold:
            top -= 1
            continue
        pick = fix_stations(prices, state, threshold)
        if pick < 0 or not 0.1 < prices.share[pick] < 0.9:
            opening = 0.0
            for i in range(len(state)):
                wanted = state[i] == OPEN or (state[i] == FREE and prices.share[i] > 0.5)
                toll[i] = 0.0 if wanted else np.inf
                opening += net.opening[i] if wanted else 0.0
            flow = assign(net, toll)
            prices.notes[1] += flow.work
            if flow.cost + opening <= threshold:
                best, cost = flow.pair, flow.cost + opening
        if pick < 0:
            top -= 1
            continue
        _copy(state, state, us[top], prices.best_u)
        _copy(states[top + 1], state, us[top + 1], prices.best_u)
        bounds[top] = bounds[top + 1] = bound
        state[pick], states[top + 1, pick] = (CLOSED, OPEN) if prices.share[pick] > 0.5 else (OPEN, CLOSED)
        top += 1
    return best, cost, top < 0


@kernel
def _copy(state: Ints, from_state: Ints, u: Floats, from_u: Floats) -> None:
    for i in range(len(state)):
        state[i] = from_state[i]
    for j in range(len(u)):
        u[j] = from_u[j]
