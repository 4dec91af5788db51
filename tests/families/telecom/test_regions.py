import accpm_generators
import numpy as np
import pytest
from helpers import random_telecom, telecom_optimum
from scipy.optimize import LinearConstraint, milp

from accpm_sparse import Telecom, solve
from accpm_sparse.core.status import Status
from accpm_sparse.families.telecom import formulation, region_trees
from accpm_sparse.families.telecom import solve as solving
from accpm_sparse.families.telecom.node import node_at
from accpm_sparse.families.telecom.regions import Regions


def towns(parts):
    """Instances with the same scalars as one, out of each other's reach."""
    fields, stations, cells = parts[0]._fields(), *np.cumsum([(0, 0), *((p.stations, p.cells) for p in parts)], 0).T
    for key in fields.keys() - {"bandwidth", "noise", "power_cost", "station", "cell"}:
        fields[key] = np.concatenate([part._fields()[key] for part in parts])
    for key, first in (("station", stations), ("cell", cells)):
        fields[key] = np.concatenate([getattr(part, key) + first[k] for k, part in enumerate(parts)])
    return Telecom(**fields)


@pytest.mark.parametrize("first, size", [(1000, 100), (1200, 1)])
def test_the_multipliers_of_interference_and_the_regions_match_brute_force(first, size, monkeypatch):
    monkeypatch.setattr(formulation, "_SMALL", 0)
    monkeypatch.setattr(region_trees, "_SIZE", size)
    for seed in range(first, first + 100):
        plan = random_telecom(seed, 6, 6, wishes=seed % 3 == 0)
        truth, result = telecom_optimum(plan), solve(plan)
        assert result.status == ("infeasible" if truth is None else "optimal"), seed
        assert truth is None or result.objective == pytest.approx(truth, rel=2e-6), seed


def region_optimum(region):
    """By HiGHS."""
    part, node = region.network, node_at(region.stack, 0)
    pairs, stations = np.eye(len(part.cell)), np.eye(len(part.fixed_cost))
    once = np.eye(len(part.noise))[:, part.cell]
    rows = [
        LinearConstraint(np.hstack((once, np.zeros((len(once), len(stations))))), 1, 1),
        LinearConstraint(np.hstack((stations[:, part.station], -stations * node.max_cells)), ub=0),
        LinearConstraint(np.hstack((pairs, -stations[part.station])), ub=0),
    ]
    cost, whole = np.append(part.serving_cost, part.fixed_cost), np.arange(len(pairs) + len(stations)) >= len(pairs)
    return milp(cost, constraints=rows, integrality=whole, bounds=(0, 1), options={"mip_rel_gap": 0}).fun - region.shift


def test_the_regions_prove_the_sum_of_their_optima_which_is_a_bound(monkeypatch):
    plan, sums = accpm_generators.telecom(300, reach=30, seed=1), []
    optimum = solve(plan).objective

    def once(root, coverage, heuristics):
        regions = Regions(root, coverage, 9)
        sums.extend((regions.bound.sum(), sum(region_optimum(regions.region(k, np.inf)) for k in range(regions.count))))
        region_trees._Passes(root, heuristics, regions).run()
        return Status.STALLED

    monkeypatch.setattr(solving, "search_regions", once)
    bound = solve(plan, threads=2).bound
    assert sums[0] * (1 + 1e-4) < bound <= sums[1] <= optimum and bound == pytest.approx(sums[1], rel=5e-5)


def test_towns_out_of_each_others_reach_are_solved_apart():
    scalars = {key: getattr(accpm_generators.telecom(100), key) for key in ("bandwidth", "noise")}
    parts = [Telecom(**accpm_generators.telecom(100, seed=seed)._fields() | scalars) for seed in range(12)]
    result = solve(towns(parts), node_limit=20_000, threads=2)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(sum(solve(part).objective for part in parts), rel=2e-6)
