"""Benders' method from the outside, against HiGHS on the whole model."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import model_optimum
from staged_lps import staged_lp, storage_year
from two_stage_programs import farmer

from accpm_sparse import InputError, Model, TwoStage, load_trace, solve
from accpm_sparse.benders import start, subproblems
from accpm_sparse.pricing.simplex import lp
from accpm_sparse.reformulation.detection import variables
from accpm_sparse.reformulation.lp_certificate import dual_bound
from accpm_sparse.reformulation.stages import minimising


def newsvendors(scenarios, goods=4):
    """Goods share a budget, and one may stand in for the next at a loss."""
    demand, one = np.random.default_rng(0).uniform(5, 20, (scenarios, goods)), np.eye(goods)
    W = np.block([[one, one], [one, np.roll(one, 1, 0)]])
    first = Model(1 + np.arange(goods) / goods, np.ones((1, goods)), [11 * goods])
    return TwoStage(first, np.repeat([-4, -2], goods), np.vstack((-one, 0 * one)), W, np.hstack((0 * demand, demand)))


def plain(program):
    return Model._of(replace(program._linear(), row_block=None, linking_variables=None))


def assert_solved(problem, result, value):
    """Also that the duals of all rows prove the value by themselves."""
    assert (result.status, result.decomposed_by) == ("optimal", "variables")
    assert result.objective == pytest.approx(value, rel=2e-6, abs=1e-7)
    linear = problem._linear()
    duals = np.append(list(result.solution["duals"].values()), result.solution.get("recourse_duals", []))
    sign = -1.0 if linear.maximize else 1.0
    assert sign * dual_bound(minimising(linear), sign * duals) == pytest.approx(value, rel=2e-6, abs=1e-7)


def test_random_programs_end_as_highs_says_with_duals_that_prove_it():
    seen = []
    for seed in range(60):
        program, model = staged_lp(seed)
        (status, value), problem = model_optimum(model), program if program and seed % 2 else model
        result = solve(problem, decompose="variables")
        assert result.status == status, seed
        if result.decomposed_by == "variables":
            seen.append(status)
            if value is not None:
                assert_solved(problem, result, value)
    assert set(seen) == {"optimal", "infeasible", "unbounded"} and len(seen) > 55


def test_the_farmer_is_solved_without_an_extensive_form(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(TwoStage, "_linear", None)
        result = solve(farmer())
    assert_solved(farmer(), result, -108_390)


def test_duals_have_the_sign_of_a_maximisation():
    linear = farmer()._linear()
    model = Model._of(replace(linear, cost=-linear.cost, maximize=True))
    assert_solved(model, solve(model), 108_390)


@pytest.mark.parametrize("options", [{}, {"threads": 2}, {"linear_solver": "cholmod"}])
def test_many_scenarios_are_sampled_grouped_and_asked_in_batches(monkeypatch, options):
    monkeypatch.setattr(start, "_WORTH_A_SAMPLE", 1000)
    monkeypatch.setattr("accpm_sparse.benders.relaxation._BATCH_WORK", 1e-5)
    program = newsvendors(400)
    result = solve(program, **options)
    assert_solved(program, result, model_optimum(program)[1])
    assert result.oracle_calls > result.rounds > 0


def test_auto_finds_the_first_stage_of_an_extensive_form():
    model = plain(newsvendors(600))
    result = solve(model)
    assert_solved(model, result, model_optimum(model)[1])
    assert result.notices == ("detected 600 parts and 4 linking variables",)
    assert solve(model, decompose="rows", iteration_limit=1).decomposed_by != "variables"
    assert solve(model, engine="highs").decomposed_by is None


@pytest.mark.parametrize("cap", [np.inf, 6000.0])
def test_a_year_with_storage_is_cut_in_time_and_a_cap_becomes_budgets(cap):
    model = storage_year(800, cap)
    parts = variables.find_parts(model.linear)
    assert parts.count > 2 and len(parts.linking) == 3 + parts.count and parts.row[-1] == -1
    assert_solved(model, solve(model, decompose="variables"), model_optimum(model)[1])


def test_feasibility_cuts_that_leave_no_interior():
    """The scenarios ask for x₀ + x₁ ≥ 4 and ≤ 4."""
    limits = {"row_lower": [[4], [-np.inf]], "upper": 1}
    program = TwoStage(Model([1, 2], [], [], lower=[-np.inf, 1]), [1], [[1, 1]], [[0]], [[np.inf], [4]], **limits)
    assert_solved(program, solve(program), 5.0)


def test_a_bounded_cost_on_an_unbounded_first_stage_is_not_called_unbounded():
    def program(price):
        return TwoStage(Model([-1], [], [], lower=None), [price], [[1]], [[-1]], [[1e7], [3e7]])

    assert_solved(program(1.5), solve(program(1.5)), -3e7 + 1.5e7)
    assert solve(program(0.9)).status == "unbounded"


def test_an_unbounded_scenario_beside_an_infeasible_one_is_infeasible():
    def program(need):
        return TwoStage(Model([1], [], [], upper=1), [-1], [[1]], [[0]], np.inf, row_lower=[[0], [need]])

    assert [solve(program(need)).status for need in (1, 2)] == ["unbounded", "infeasible"]


def test_crossed_limits_name_their_scenario():
    result = solve(TwoStage(Model([1], [], []), [1], [[1]], [[1]], [[2], [0]], row_lower=1, row_names=["need"]))
    assert (result.status, result.cause) == ("infeasible", "in scenario 1, row need has no value between its limits")


def test_highs_takes_the_scenarios_that_the_simplex_method_cannot_factor(monkeypatch):
    calls, by_highs = [], subproblems._by_highs
    monkeypatch.setattr(subproblems, "_by_highs", lambda *given: calls.append(by_highs(*given)) or calls[-1])
    monkeypatch.setattr(lp, "LARGEST_NUCLEUS", 0)
    for seed in range(25):
        model = staged_lp(seed)[1]
        status, value = model_optimum(model)
        if value is not None and (result := solve(model, decompose="variables")).decomposed_by == "variables":
            assert_solved(model, result, value)
    assert {lp.OPTIMAL, lp.INFEASIBLE} <= set(calls)


def test_a_stopped_run_has_a_solution_and_a_bound_and_can_be_resumed(tmp_path):
    program, path = newsvendors(50), tmp_path / "run.h5"
    value, first = model_optimum(program)[1], solve(program, iteration_limit=6, trace=path)
    assert first.status == "iteration_limit" and first.bound < value < first.objective
    rounds = load_trace(path).rounds
    assert len(rounds["rho"]) == 6 and rounds["rho"].max() <= value <= rounds["estimate"].min()
    assert_solved(program, solve(program, resume=path), value)
    assert solve(program, resume=path, decompose="rows").objective == pytest.approx(value)


def test_a_start_may_give_the_first_stage_alone():
    program = newsvendors(20)
    assert_solved(program, solve(program, start={"values": [10, 10, 10, 10]}), model_optimum(program)[1])


def test_workers_keep_their_scenarios():
    program = newsvendors(60)
    assert_solved(program, solve(program, workers=2), model_optimum(program)[1])


@pytest.mark.parametrize("options", [{"method": "big-m"}, {"engine": "highs"}, {"decompose": "columns"}])
def test_options_that_do_not_fit_are_refused(options):
    with pytest.raises(InputError, match="decompose"):
        solve(farmer(), **{"decompose": "variables"} | options)
