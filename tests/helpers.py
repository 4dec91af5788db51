"""Independent truth, and the places of the instances."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from accpm_sparse import Gap

ROOT = Path(__file__).parents[1]
WORKED = ROOT / "data" / "worked"
SAMPLES = ROOT / "tests" / "samples"
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public instances are not beside the checkout")
COMMAND = [sys.executable, "-m", "accpm_sparse"]


def accpm(*arguments, **settings):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **settings)


def random_gap(seed, most_agents=4, most_tasks=8):
    """Small and awkward: negative or fractional costs, zero or huge resources, missing pairs, either sense."""
    random = np.random.default_rng(seed)
    agents, tasks = int(random.integers(1, most_agents + 1)), int(random.integers(1, most_tasks + 1))
    shape = agents, tasks
    weight = random.integers(0, 30, shape) * (random.random(shape) > 0.1)
    cost = [random.integers(-10, 40, shape), 40 - weight + random.integers(0, 4, shape), random.normal(5, 9, shape)]
    cost = cost[random.integers(3)] * random.choice([1, 1, 1, 0.25, 1e-6, 1e6])
    capacity = np.floor(weight.sum(1) / agents * random.uniform(0.7, 1.8))
    kind = random.integers(5)
    if kind == 0:
        weight, capacity = weight * random.uniform(0.9, 1.1, shape), capacity + 0.37
    elif kind == 1:
        weight, capacity = weight * 1e9 + random.integers(0, 10**8, shape), capacity * 1e9 + 5e8
    agent, task = np.nonzero(random.random(shape) < random.choice([1.0, 1.0, 0.8]))
    values = cost[agent, task], weight[agent, task], capacity
    return Gap.from_pairs(agent, task, *values, tasks=tasks, maximize=random.random() < 0.3)


def gap_optimum(gap):
    """By HiGHS, or None if there is no solution."""
    if not len(gap.cost):
        return None
    sign, scale = -1 if gap.maximize else 1, np.abs(gap.cost).max() / 100 or 1.0
    once = (gap.task == np.arange(gap.tasks)[:, None]).astype(float)
    unit = gap.resource.max() / 30 or 1.0
    load = (gap.agent == np.arange(gap.agents)[:, None]) * gap.resource / unit
    rows = [LinearConstraint(once, 1, 1), LinearConstraint(load, -np.inf, gap.capacity / unit)]
    found = milp(
        sign * gap.cost / scale, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    return None if found.x is None else float(gap.cost @ found.x.round())


def dantzig_wolfe_bound(gap):
    """The LP over every packing of every agent, or None if it is infeasible."""
    sign, scale = -1 if gap.maximize else 1, np.abs(gap.cost).max(initial=0) or 1.0
    columns, costs = [], []
    for agent in range(gap.agents):
        own = np.flatnonzero(gap.agent == agent)
        for taken in itertools.product([False, True], repeat=len(own)):
            pairs = own[list(taken)]
            if gap.resource[pairs].sum() <= gap.capacity[agent]:
                columns.append(np.bincount([*gap.task[pairs], gap.tasks + agent], minlength=gap.tasks + gap.agents))
                costs.append(sign * gap.cost[pairs].sum() / scale)
    found = linprog(costs, A_eq=np.transpose(columns), b_eq=np.ones(gap.tasks + gap.agents))
    return sign * found.fun * scale if found.status == 0 else None
