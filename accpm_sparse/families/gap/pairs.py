"""The instance as the kernels see it: the pairs that fit, agent by agent, minimising."""

from typing import NamedTuple

import numpy as np

from ...models.gap import Gap
from ...pricing.knapsack.workspace import TABLE_WEIGHT
from ...support.arrays import Floats, Ints
from ...support.divisors import decimal_divisor

_USUAL_EXPONENT = 40
_UNSEEN = 1e-30  # of a capacity; all such weights together stay below its rounding error


class Pairs(NamedTuple):
    start: Ints  # of each agent's pairs
    agent: Ints
    task: Ints
    cost: Floats
    weight: Floats
    capacity: Floats
    tasks: int
    tabular: bool  # the weights are small whole numbers


def pairs_of(gap: Gap) -> Pairs:
    """Resources are counted in their common divisor where they have one, which makes their sums exact."""
    capacity = gap.capacity * (1 + gap._tolerance / 2)
    fits = gap.resource <= capacity[gap.agent]
    agent, weight = gap.agent[fits], gap.resource[fits]
    capacity = np.minimum(capacity, 2 * np.bincount(agent, weight, gap.agents))
    if granule := decimal_divisor(weight):
        weight, capacity = np.rint(weight / granule), capacity // granule
    else:
        weight, capacity = _in_range(agent, weight, capacity)
    start = np.searchsorted(agent, np.arange(gap.agents + 1))
    cost = -gap.cost[fits] if gap.maximize else gap.cost[fits]
    tabular = bool(granule and weight.max(initial=0.0) <= TABLE_WEIGHT)
    return Pairs(start, agent, gap.task[fits], cost, weight, capacity, gap.tasks, tabular)


def _in_range(agent: Ints, weight: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """The same rows, with weights that a cost can be divided by without overflow. Powers of two scale exactly."""
    exponent = np.frexp(capacity)[1]
    shift = np.where(np.abs(exponent) > _USUAL_EXPONENT, -exponent, 0)
    weight, capacity = np.ldexp(weight, shift[agent]), np.ldexp(capacity, shift)
    return np.where(weight < _UNSEEN * capacity[agent], 0.0, weight), capacity


def restrict(pairs: Pairs, kept: Ints) -> tuple[Pairs, Ints]:
    """The instance of the pairs `kept` (ascending) and of their agents and tasks, with those tasks' old numbers."""
    agents, agent = np.unique(pairs.agent[kept], return_inverse=True)
    tasks, task = np.unique(pairs.task[kept], return_inverse=True)
    start = np.searchsorted(agent, np.arange(len(agents) + 1))
    part = Pairs(
        start, agent, task, pairs.cost[kept], pairs.weight[kept], pairs.capacity[agents], len(tasks), pairs.tabular
    )
    return part, tasks


def dearest(pairs: Pairs) -> float:
    """More than any assignment costs, with room for rounding: a bound above this proves that there is none."""
    most = np.full(pairs.tasks, -np.inf)
    np.maximum.at(most, pairs.task, pairs.cost)
    return float(most.sum() + 1e-3 * np.abs(most).sum()) or 1e-3 * (float(np.abs(pairs.cost).max()) or 1.0)
