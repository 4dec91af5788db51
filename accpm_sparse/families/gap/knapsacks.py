"""Every agent's knapsack at given multipliers, compiled."""

import numpy as np

from ...pricing.knapsack.binary import solve_binary
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Mask
from ...support.jit import hot_kernel, whole
from .pairs import Pairs


@hot_kernel
def pack_agents(
    pairs: Pairs, first: int, last: int, u: Floats, sack: KnapsackWorkspace, price: Floats, chosen: Mask, profit: Floats
) -> int:
    """Solve the knapsacks of agents `first` to `last`, into `chosen` and `profit`. Returns the work done."""
    work = 0
    for i in range(first, last):
        count = whole(0)
        for p in range(np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])):
            gain = u[np.uint64(pairs.task[p])] - pairs.cost[p]
            at = np.uint64(count)
            sack.profit[at], sack.weight[at], sack.item[at], chosen[p] = gain, pairs.weight[p], p, False
            count += gain > 0.0
        profit[i], price[i], spent = solve_binary(sack, count, pairs.capacity[i], pairs.tabular, price[i])
        for k in range(count):
            chosen[sack.item[k]] = sack.chosen[k]
        work += spent + pairs.start[i + 1] - pairs.start[i] + 20
    return work
