"""Independent truth, and the places of the instances."""

import itertools
import os
import platform
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from accpm_sparse import Gap, Model, Telecom
from accpm_sparse.support.highs import highs_for, run_highs

ROOT = Path(__file__).parents[1]
WORKED = ROOT / "data" / "worked"
SAMPLES = ROOT / "tests" / "samples"
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public instances are not beside the checkout")
HAS_IMAGES = (sys.platform, platform.machine()) == ("linux", "x86_64")  # kernels load without LLVM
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


def random_telecom(seed, most_stations=4, most_cells=6, wishes=False):
    """Small, with interference from none to unbearable."""
    random = np.random.default_rng(seed)
    stations, cells = int(random.integers(1, most_stations + 1)), int(random.integers(1, most_cells + 1))
    covers = random.random((stations, cells)) < random.uniform(0.4, 1.0)
    covers[random.integers(stations, size=cells), np.arange(cells)] |= random.random() < 0.95
    return Telecom(
        station_cost=random.integers(0, 40, stations), station_capacity=random.integers(1, cells + 2, stations),
        covers=covers, gain=random.uniform(0.1, 0.5, covers.shape if seed % 2 else cells),
        max_power=random.uniform(0.1, 1.5, cells), min_rate=random.uniform(6, 10, cells),
        min_quality=random.uniform(0.4, 0.8, cells), bandwidth=random.choice([15, 25, 40, 100, 1e6]), noise=0.005,
        power_cost=random.choice([0, 20, 80, 80]), **(random_wishes(seed, stations, cells) if wishes else {}),
    )  # fmt: skip


def random_wishes(seed, stations, cells):
    random, wishes = np.random.default_rng([seed, 1]), {}
    step = random.choice([1, 0.37])
    if random.random() < 0.6:
        kind = random.integers(5, size=stations)
        wishes |= {"existing": np.flatnonzero(kind == 0), "ruled_out": kind == 1}
    if random.random() < 0.6:
        wishes["unserved_cost"] = np.where(random.random(cells) < 0.6, step * random.integers(0, 60, cells), np.inf)
    if random.random() < 0.6:
        wishes["previous_station"] = random.integers(-1, stations, cells)
        wishes |= {"move_cost": step * random.integers(0, 9, cells), "change_cost": random.integers(0, 30, stations)}
    return wishes


def telecom_optimum(plan):
    """By trying every assignment, with the quality rows written out cell by cell. None if none is feasible."""
    said, stations, cells = plan._fields(), np.arange(plan.stations), np.arange(plan.cells)
    reach, gain = np.zeros((plan.stations + 1, plan.cells)), np.ones((plan.stations + 1, plan.cells))
    reach[plan.station, plan.cell], gain[plan.station, plan.cell] = 1, plan.gain
    unserved = said.get("unserved_cost", np.full(plan.cells, np.inf))
    previous = said.get("previous_station", np.full(plan.cells, -1))
    options = [[*np.flatnonzero(reach[:, j]), *[-1] * int(unserved[j] < np.inf)] for j in cells]
    server = np.array(list(itertools.product(*options)), int).reshape(-1, plan.cells)
    count = (server[:, :, None] == stations).sum(1)
    server, count = (part[(count <= plan.station_capacity).all(1)] for part in (server, count))
    demand, eye = plan.min_quality * plan.min_rate * (server >= 0), np.eye(plan.cells)
    system = plan.bandwidth * eye - demand[:, :, None] * (reach[server].transpose(0, 2, 1) - eye)
    power = np.linalg.solve(system, demand[:, :, None] * plan.noise * plan.bandwidth)[:, :, 0] / gain[server, cells]
    exists, barred = (np.isin(stations, said.get(key, [])) for key in ("existing", "ruled_out"))
    had, change = exists | np.isin(stations, previous), said.get("change_cost", 0)
    built = np.where(barred, np.inf, plan.station_cost + change * ~had)
    unbuilt = np.where(exists | (count > 0), np.inf, change * had)
    cost = np.minimum(built, unbuilt).sum(1) + plan.power_cost * power.sum(1) + np.where(server < 0, unserved, 0).sum(1)
    cost += (said.get("move_cost", 0) * (previous >= 0) * (server != previous)).sum(1)
    best = cost[((server < 0) | ((power > 0) & (power <= plan.max_power))).all(1)].min(initial=np.inf)
    return None if best == np.inf else float(best)


def random_model(seed):
    """A few small blocks, some identical or unbounded; rows of every sense; loose, free and integer variables."""
    random = np.random.default_rng(seed)
    widths = random.integers(1, 5, random.integers(1, 5))
    size, linking = widths.sum() + random.integers(0, 3), int(random.integers(0, 4))
    integer = random.random(size) < random.choice([0, 0, 0.5, 1])
    lower = random.choice([0, 0, 0, 0, -3, 1, -np.inf], size)
    upper = np.where(
        random.random(size) < random.choice([0.3, 0.9, 1]), np.maximum(lower, 0) + random.integers(0, 7, size), np.inf
    )
    cost = random.integers(-9, 10, size) * random.choice([1, 1, 0.37, 1e-4, 1e4])
    point = np.clip(random.integers(0, 4, size), lower, upper)
    rows, blocks = [random.integers(-4, 7, (linking, size)) * (random.random((linking, size)) < 0.7)], []
    for first, width in zip(np.cumsum([0, *widths]), widths, strict=False):
        own = np.zeros((random.integers(1, 4), size))
        own[:, first : first + width] = random.integers(-4, 7, (len(own), width))
        own[0, random.integers(size)] += random.random() < 0.05
        blocks.append(sum(map(len, rows)) + np.arange(len(own)))
        rows.append(own)
    matrix = np.vstack(rows)
    kind, level = random.choice(4, len(matrix), p=[0.5, 0.25, 0.15, 0.1]), matrix @ point
    level = level + random.integers(-3, 4, len(level)) * (random.random() < 0.25)
    high = np.where(kind == 1, np.inf, level + (kind != 2) * random.uniform(0, 5, len(level)).round(1))
    low = np.where(kind == 0, -np.inf, level - (kind != 2) * random.integers(0, 5, len(level)))
    if random.random() < 0.25:  # a second copy of everything, sharing the linking rows
        own = matrix[linking:]
        matrix = np.block([[matrix[:linking]] * 2, [own, 0 * own], [0 * own, own]])
        low, high = (np.concatenate((2 * side[:linking], side[linking:], side[linking:])) for side in (low, high))
        cost, lower, upper, integer = (np.tile(part, 2) for part in (cost, lower, upper, integer))
        blocks += [block + len(own) for block in blocks]
    return Model(
        cost, matrix, high, row_lower=low, lower=lower, upper=upper, integer=integer, maximize=random.random() < 0.4,
        blocks=blocks if random.random() < 0.85 else None, offset=random.choice([0, 2.5]) * np.abs(cost).max(),
    )  # fmt: skip


def model_optimum(model):
    """Status and value by HiGHS. Feasibility and boundedness are asked apart, since presolve can confuse them."""
    linear = model._linear()
    scale = np.abs(linear.cost).max() or 1.0

    def run(**changes):
        highs = highs_for(
            replace(linear, offset=0.0, **changes), mip_rel_gap=0.0, mip_abs_gap=0.0, presolve="off", time_limit=20.0
        )
        run_highs(highs, lambda: False, False)
        return highs.modelStatusToString(highs.getModelStatus()), highs.getInfo().objective_function_value

    if (status := run(cost=0 * linear.cost)[0]) != "Optimal":
        return status.lower(), None
    if run(cost=linear.cost / scale, integer=linear.integer & False)[0] != "Optimal":
        return "unbounded", None
    status, value = run(cost=linear.cost / scale)
    return status.lower(), value * scale + linear.offset


def with_empty_cache(folder):
    return os.environ | {"NUMBA_CACHE_DIR": str(folder)}
