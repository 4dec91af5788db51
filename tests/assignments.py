"""Small GAPs with optional and pinned tasks, and every assignment of one."""

import itertools

import numpy as np
from helpers import random_gap

from accpm_sparse import Gap


def side_constrained_gap(seed):
    """Returns the instance, its penalties and its pins."""
    gap, random = random_gap(seed, 4, 6), np.random.default_rng([seed, 2])
    unit = np.abs(gap.cost).max(initial=0) / 40 or 1.0
    penalty = random.integers(0, 50, gap.tasks) * random.choice([1, 0.5, unit])
    penalty = np.where(random.random(gap.tasks) < random.choice([0, 0.5, 1]), penalty, np.inf)
    pinned, tied = np.full(gap.tasks, -1), random.random(len(gap.task)) < random.choice([0, 0.1])
    pinned[gap.task[tied]] = gap.agent[tied]
    parts = gap.agent, gap.task, gap.cost, gap.resource, gap.capacity
    return (
        Gap.from_pairs(*parts, tasks=gap.tasks, maximize=gap.maximize, penalty=penalty, pinned=pinned),
        penalty,
        pinned,
    )


def every_value(gap, penalty=np.inf, pinned=-1):
    """Of all feasible assignments, the best first."""
    sign, tasks = -1 if gap.maximize else 1, np.arange(gap.tasks)
    cost, resource = np.full((gap.agents + 1, gap.tasks), np.inf), np.zeros((gap.agents + 1, gap.tasks))
    cost[gap.agent, gap.task], resource[gap.agent, gap.task], cost[-1] = sign * gap.cost, gap.resource, penalty
    choices = np.array(list(itertools.product(range(-1, gap.agents), repeat=gap.tasks)))
    fits = ((choices == pinned) | (np.asarray(pinned) < 0)).all(1)
    for agent in range(gap.agents):
        fits &= (choices == agent) @ resource[agent] <= gap.capacity[agent]
    values = np.sort(cost[choices[fits], tasks].sum(1))
    return sign * values[np.isfinite(values)]
