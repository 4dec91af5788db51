import accpm_generators
import numpy as np
import pytest
from helpers import random_telecom, telecom_optimum
from scipy.optimize import LinearConstraint, milp

from accpm_sparse import Telecom, solve
from accpm_sparse.core.status import Status
from accpm_sparse.families.telecom import apart, area, planner, pricing
from accpm_sparse.families.telecom import solve as solving
from accpm_sparse.families.telecom.net import scope_at
from accpm_sparse.families.telecom.regions import Regions
from accpm_sparse.families.telecom.sweep import Sweep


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
    monkeypatch.setattr(area, "_SMALL", 0)
    monkeypatch.setattr(apart, "_SIZE", size)
    for seed in range(first, first + 100):
        plan = random_telecom(seed, 6, 6, wishes=seed % 3 == 0)
        truth, result = telecom_optimum(plan), solve(plan)
        assert result.status == ("infeasible" if truth is None else "optimal"), seed
        assert truth is None or result.objective == pytest.approx(truth, rel=2e-6), seed


def region_optimum(region):
    """By HiGHS."""
    part, scope = region.area, scope_at(region.scopes, 0)
    pairs, stations = np.eye(len(part.cell)), np.eye(len(part.opening))
    once = np.eye(len(part.noise))[:, part.cell]
    rows = [
        LinearConstraint(np.hstack((once, np.zeros((len(once), len(stations))))), 1, 1),
        LinearConstraint(np.hstack((stations[:, part.station], -stations * scope.most)), ub=0),
        LinearConstraint(np.hstack((pairs, -stations[part.station])), ub=0),
    ]
    cost, whole = np.append(part.extra, part.opening), np.arange(len(pairs) + len(stations)) >= len(pairs)
    return milp(cost, constraints=rows, integrality=whole, bounds=(0, 1), options={"mip_rel_gap": 0}).fun - region.shift


def test_the_regions_prove_the_sum_of_their_optima_which_is_a_bound(monkeypatch):
    plan, sums = accpm_generators.telecom(300, reach=30, seed=1), []
    optimum = solve(plan).objective

    def once(root, plans):
        regions = Regions(root, plans.prospects, 9)
        sums.extend((regions.bound.sum(), sum(region_optimum(regions.region(k, np.inf)) for k in range(regions.count))))
        apart._Rounds(root, plans, regions).run()
        return Status.STALLED

    monkeypatch.setattr(solving, "search_apart", once)
    bound = solve(plan, threads=2).bound
    assert sums[0] * (1 + 1e-4) < bound <= sums[1] <= optimum and bound == pytest.approx(sums[1], rel=5e-5)


def test_the_bound_sees_most_of_the_interference():
    loud, quiet = (accpm_generators.telecom(900, seed=1, load=load) for load in (0.12, 0))
    found = solve(loud, gap=0.01)
    harm = found.objective - quiet.check({"station": found.solution["station"]}).objective
    assert solve(loud, bound_only=True).bound - solve(quiet, bound_only=True).bound > 0.8 * harm


def test_four_hundred_cells_are_proven_optimal():
    plan = accpm_generators.telecom(400, seed=2)
    first, second = solve(plan, node_limit=20_000), solve(plan, node_limit=20_000, seed=1, threads=2)
    assert first.status == second.status == "optimal" and first.objective == pytest.approx(second.objective, rel=2e-6)


def test_towns_out_of_each_others_reach_are_solved_apart():
    scalars = {key: getattr(accpm_generators.telecom(100), key) for key in ("bandwidth", "noise")}
    parts = [Telecom(**accpm_generators.telecom(100, seed=seed)._fields() | scalars) for seed in range(12)]
    result = solve(towns(parts), node_limit=20_000, threads=2)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(sum(solve(part).objective for part in parts), rel=2e-6)


def test_threads_take_the_same_subgradient_steps(monkeypatch):
    monkeypatch.setattr(pricing, "_WORTH_THREADS", 0)
    monkeypatch.setattr(solving, "_MANY_PAIRS", 0)
    plan = accpm_generators.telecom(2500, seed=2)
    one, two = (solve(plan, gap=0.01, threads=threads) for threads in (1, 2))
    assert one.status == two.status == "gap_limit" and one.multipliers == pytest.approx(two.multipliers)


@pytest.mark.parametrize("options", [{}, {"relax": "capacity"}])
def test_a_resumed_bound_is_that_of_one_run(options, tmp_path):
    plan, options = accpm_generators.telecom(400, seed=1), options | {"bound_only": True}
    solve(plan, iteration_limit=5, trace=tmp_path / "run.h5", **options)
    resumed = solve(plan, resume=tmp_path / "run.h5", **options)
    assert (resumed.status, resumed.bound) == ("converged", pytest.approx(solve(plan, **options).bound, rel=2e-6))


def test_flows_finish_a_sweep_that_has_run_out_of_time(monkeypatch):
    monkeypatch.setattr(planner, "_RESERVE", 2.0)
    monkeypatch.setattr(Sweep, "progress", lambda sweep: -1.0 if sweep.opened.sum() > 30 else 1.0)
    monkeypatch.setattr(planner.Planner, "improve", lambda *arguments: pytest.fail("the flows found no plan"))
    monkeypatch.setattr(Sweep, "complete", lambda sweep: pytest.fail("it ended") if sweep.over else False)
    plan = accpm_generators.telecom(2500, seed=1)
    result = solve(plan, gap=0.1, time_limit=1e6)
    assert result.status == "gap_limit" and plan.check(result.solution).feasible


def test_the_ascent_shows_its_bound_before_the_first_plan_but_is_no_round(capsys):
    heard = []
    solve(
        accpm_generators.telecom(300), verbose=True, callback=lambda progress: heard.append(progress.objective) or True
    )
    first = next(line for line in capsys.readouterr().err.splitlines() if " s  bound" in line).split()
    assert first[5] == "-" and 0 < float(first[3]) < heard[0]
