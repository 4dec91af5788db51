"""The least powers of a given plan, by the fixed-point iteration of Foschini and Miljanic, and its cost."""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel
from .network import Network

_ITERATIONS = 300
_CONVERGED = 1e-11  # relative rise of a level


@hot_kernel
def power_control(network: Network, pair: Ints, received: Floats, level: Floats, limit: float) -> float:
    """The cost of a plan's pairs, with each station's Y in `received` and each cell's level.

    Levels rise from below, so the cost is a bound even if they have not converged. It is infinite if a cell lacks the
    power, and anything above `limit` once that is passed.
    """
    for j in range(len(pair)):
        level[j] = network.noise[j]
    cost = 0.0
    for _ in range(_ITERATIONS):
        for i in range(len(received)):
            received[i] = 0.0
        for j in range(len(pair)):
            received[network.station[pair[j]]] += network.phi[pair[j]] * level[j]
        before = cost = rise = 0.0
        for j in range(len(pair)):
            before, level[j] = level[j], network.noise[j]
            for k in range(network.cell_start[j], network.cell_start[j + 1]):
                level[j] += received[network.station[network.by_cell[k]]]
            if level[j] > network.max_level[pair[j]] * (1 + 1e-12):
                return np.inf
            cost += network.serving_cost[pair[j]] + network.power_cost[pair[j]] * level[j]
            rise = max(rise, 1.0 - before / level[j])
        if rise < _CONVERGED or cost > limit:
            break
    return cost


def plan_cost(network: Network, pair: Ints) -> float:
    """Of the pairs and of the stations that they use. Infinite if a cell lacks the power."""
    cost = power_control(network, pair, np.zeros(len(network.fixed_cost)), np.zeros(len(pair)), np.inf)
    return cost + float(network.fixed_cost[np.unique(network.station[pair])].sum())
