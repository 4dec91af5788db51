"""The agents' knapsacks for the root's oracle, compiled. One of very many items is solved on a core of them.

At the price λ of the core's LP, a packing with an outside item j earns at most that LP's value plus j's reduced profit,
provided that no outside item has a positive one. If that is no more than the core's best packing, the core was enough.
"""

from typing import NamedTuple

import numpy as np

from ...pricing.knapsack.binary import solve_binary
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Mask
from ...support.jit import hot_kernel, whole
from .pairs import Pairs

_NARROWING = 0.9  # of the reach, after a core that was enough


class Cores(NamedTuple):
    """Per agent. A core holds the items whose reduced profit at `price` is above -`reach`."""

    price: Floats
    reach: Floats


@hot_kernel
def pack_agents(
    pairs: Pairs,
    first: int,
    last: int,
    u: Floats,
    space: KnapsackWorkspace,
    price: Floats,
    chosen: Mask,
    profit: Floats,
) -> None:
    """Solve the knapsacks of agents `first` to `last`, into `chosen` and `profit`."""
    for i in range(first, last):
        count = whole(0)
        for p in range(np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])):
            gain = u[np.uint64(pairs.task[p])] - pairs.cost[p]
            at = np.uint64(count)
            space.profit[at], space.weight[at], space.item[at], chosen[p] = gain, pairs.weight[p], p, False
            count += gain > 0.0
        profit[i], price[i], _ = solve_binary(space, count, pairs.capacity[i], pairs.tabular, price[i])
        for k in range(count):
            chosen[space.item[k]] = space.chosen[k]


@hot_kernel
def pack_cores(
    pairs: Pairs, first: int, last: int, u: Floats, space: KnapsackWorkspace, cores: Cores, chosen: Mask, profit: Floats
) -> None:
    """As `pack_agents`, on cores."""
    for i in range(first, last):
        begin, end = np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])
        guess, reach = cores.price[i], cores.reach[i]
        while True:
            count = whole(0)
            for p in range(begin, end):
                gain, at = u[np.uint64(pairs.task[p])] - pairs.cost[p], np.uint64(count)
                space.profit[at], space.weight[at], space.item[at] = gain, pairs.weight[p], p
                chosen[p] = gain > max(guess * pairs.weight[p] - reach, 0.0)
                count += chosen[p]
            profit[i], price, _ = solve_binary(space, count, pairs.capacity[i], pairs.tabular, guess)
            shortfall, outside = price * pairs.capacity[i] - profit[i], -np.inf
            for k in range(count):
                shortfall += max(space.profit[k] - price * space.weight[k], 0.0)
            for p in range(begin, end):
                gain = u[np.uint64(pairs.task[p])] - pairs.cost[p]
                outside = max(outside, gain - price * pairs.weight[p] if gain > 0.0 and not chosen[p] else -np.inf)
                chosen[p] = False
            if outside <= -max(shortfall, 0.0):
                break
            cores.reach[i], reach = 2 * (reach + max(shortfall, 0.0)) + 1e-3 * profit[i] / (count + 1), np.inf
        cores.price[i] = price
        cores.reach[i] *= _NARROWING
        for k in range(count):
            chosen[space.item[k]] = space.chosen[k]
