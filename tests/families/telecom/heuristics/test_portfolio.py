import accpm_generators
import numpy as np
import pytest

from accpm_sparse import solve
from accpm_sparse.core.status import Status
from accpm_sparse.families.telecom import solve as solving
from accpm_sparse.families.telecom.heuristics import portfolio
from accpm_sparse.families.telecom.heuristics.relax_and_fix import Sweep
from accpm_sparse.pricing.knapsack.workspace import knapsack_workspace


def test_a_greedy_plan_finishes_a_sweep_that_has_run_out_of_time(monkeypatch):
    monkeypatch.setattr(portfolio, "_RESERVE", 2.0)
    monkeypatch.setattr(Sweep, "progress", lambda sweep: -1.0 if sweep.opened.sum() > 30 else 1.0)
    monkeypatch.setattr(portfolio.Portfolio, "improve", lambda *arguments: pytest.fail("there was no greedy plan"))
    monkeypatch.setattr(Sweep, "complete", lambda sweep: pytest.fail("it ended") if sweep.over else False)
    plan = accpm_generators.telecom(2500, seed=1)
    result = solve(plan, gap=0.1, time_limit=1e6)
    assert result.status == "gap_limit" and plan.check(result.solution).feasible


def test_neighbourhood_search_improves_a_greedy_plan(monkeypatch):
    problem, costs = accpm_generators.telecom(900, seed=1), []

    def search_districts(root, coverage, heuristics):
        knapsack, random = knapsack_workspace(problem.stations), np.random.default_rng(0)
        costs.append(root.run.record.best)
        for _ in range(60):
            heuristics.districts.step(knapsack, random)
        heuristics.districts.offer()
        return Status.STALLED

    monkeypatch.setattr(Sweep, "complete", lambda sweep: False)
    monkeypatch.setattr(Sweep, "advance", lambda sweep, *_: setattr(sweep, "over", True) or 0.0)
    monkeypatch.setattr(solving, "search_regions", search_districts)
    result = solve(problem)
    assert problem.check(result.solution).feasible
    assert result.objective - result.bound < 0.5 * (costs[0] - result.bound)
