"""The instance as the kernels see it: the pairs that fit, agent by agent, minimising."""

from typing import NamedTuple

import numpy as np

from ...lagrangian.depth_first import Tuning
from ...lagrangian.problem import ON, Domain, KnapsackProblem, Quota, domain_of
from ...lagrangian.subgradient import StepRule
from ...linalg.rows import Rows
from ...models.gap import Gap
from ...pricing.knapsack.workspace import TABLE_WEIGHT
from ...support.arrays import Floats, Ints
from ...support.divisors import decimal_divisor

# Without switches the parent's multipliers stay nearly right; the longer steps that suit switches double the tree.
TUNING = Tuning(StepRule(first_rate=1.0, deflection=0.4), steps=15)
_USUAL_EXPONENT = 40  # a capacity further from 1 than this power of two is rescaled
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
    if divisor := decimal_divisor(weight):
        weight, capacity = np.rint(weight / divisor), capacity // divisor
    else:
        weight, capacity = _in_range(agent, weight, capacity)
    start = np.searchsorted(agent, np.arange(gap.agents + 1))
    cost = -gap.cost[fits] if gap.maximize else gap.cost[fits]
    tabular = bool(divisor and weight.max(initial=0.0) <= TABLE_WEIGHT)
    return Pairs(start, agent, gap.task[fits], cost, weight, capacity, gap.tasks, tabular)


def _in_range(agent: Ints, weight: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """The same rows, with weights that a cost can be divided by without overflow. Powers of two scale exactly."""
    exponent = np.frexp(capacity)[1]
    shift = np.where(np.abs(exponent) > _USUAL_EXPONENT, -exponent, 0)
    weight, capacity = np.ldexp(weight, shift[agent]), np.ldexp(capacity, shift)
    return np.where(weight < _UNSEEN * capacity[agent], 0.0, weight), capacity


def knapsack_problem(pairs: Pairs) -> KnapsackProblem:
    """The compiled tree's problem, with an item per pair and an exclusive row per task."""
    size, agents, every_task = len(pairs.task), len(pairs.capacity), np.ones(pairs.tasks, np.bool_)
    return KnapsackProblem(
        start=pairs.start,
        capacity=pairs.capacity,
        integer=np.ones(agents, np.bool_),
        tabular=np.full(agents, pairs.tabular),
        quota_weight=np.zeros(agents),
        block=pairs.agent,
        weight=pairs.weight,
        binary=np.ones(size, np.bool_),
        cost=np.append(pairs.cost, np.zeros(agents)),
        link=Rows(np.minimum(np.arange(size + agents + 1), size), pairs.task, np.ones(size)),
        rhs=np.ones(pairs.tasks),
        sense=np.zeros(pairs.tasks, np.int64),
        priced=every_task,
        exclusive=every_task,
        quota=Quota(),
        offset=0.0,
    )


def pair_domain(pairs: Pairs, allowed: Ints, u: Floats) -> Domain:
    """Of the node that allows these pairs."""
    return domain_of(allowed, np.full(len(pairs.capacity), ON), u)


def dearest(pairs: Pairs) -> float:
    """More than any assignment costs, with room for rounding: a bound above this proves that there is none."""
    most = np.full(pairs.tasks, -np.inf)
    np.maximum.at(most, pairs.task, pairs.cost)
    return float(most.sum() + 1e-3 * np.abs(most).sum()) or 1e-3 * (float(np.abs(pairs.cost).max()) or 1.0)
