"""Shifted ranges, huge bounds and large constants change no answer."""

from dataclasses import replace
from fractions import Fraction

import accpm_generators as generators
import large_numbers
import numpy as np
import pytest
from helpers import ROOT, model_optimum

from accpm_sparse import Gap, Model, load_trace, read, solve
from accpm_sparse.api import strengthened
from accpm_sparse.families.general import solve as pipeline
from accpm_sparse.families.general.handover import highs_is_reliable

CASES = ROOT / "tests" / "cases"
engines = pytest.mark.parametrize("engine", large_numbers.ENGINES)


@engines
@pytest.mark.parametrize(
    "name, options, status, optimum",
    [
        ("shifted_integers", {}, "optimal", 2),
        ("shifted_integers_decomposition", {}, "optimal", 7),
        ("huge_bounds", {}, "optimal", 0),
        ("cutoff_large_constant", {"cutoff": 8.05}, "optimal", 8),
        ("cancelling_constant", {}, "optimal", 8),
        ("parity", {}, "infeasible", None),
    ],
)
def test_small_cases(name, options, status, optimum, engine):
    result = solve(read(CASES / f"{name}.lp"), engine=engine, node_limit=10_000, **options)
    assert (result.status, result.objective, result.bound) == (status, optimum, optimum)


def test_a_slice_of_the_differential_run(monkeypatch):
    monkeypatch.setattr(large_numbers, "SECONDS", 60.0)
    assert [said for _, said in map(large_numbers.trial, range(900)) if said] == []


@pytest.mark.parametrize("number", [3019, 9583, 10030, 10579, 12910])
def test_trials_with_endless_dives_and_cancelled_bounds(number, monkeypatch):
    monkeypatch.setattr(large_numbers, "SECONDS", 60.0)
    assert large_numbers.trial(number)[1] == ""


def test_the_slice_notices_when_nothing_is_shifted(monkeypatch):
    for name in ("origin_of_ranges", "origin_of_relaxation"):
        monkeypatch.setattr(pipeline, name, lambda model, *rest: 0.0 * model.cost)
    assert any(large_numbers.trial(number)[0] == "WRONG" for number in range(900) if number % 12 < 3)


@engines
@pytest.mark.parametrize("constant", [1e9, -1e13, 1e18])
def test_a_constant_does_not_loosen_the_gap(constant, engine):
    plain = generators.facility_location(12, 5, single=True, seed=1)
    result = solve(Model._of(replace(plain.linear, offset=constant)), engine=engine)
    assert result.status == "optimal"
    assert plain.check(result.solution).objective == pytest.approx(model_optimum(plain)[1], rel=2e-6)


def test_a_loose_gap_is_the_one_that_is_reported():
    plain = generators.facility_location(12, 5, single=True, seed=1)
    result = solve(Model._of(replace(plain.linear, offset=1e7)), engine="decomposition", gap=0.01)
    assert result.status in ("gap_limit", "optimal") and result.gap <= 0.01


@engines
def test_a_huge_bound_that_binds_is_kept_in_a_model_of_any_size(engine, monkeypatch):
    monkeypatch.setattr("accpm_sparse.reformulation.shifting._QUICK_LP", 0)
    model = Model([3, -1], [[2, -2], [1, -3]], [7, 0], upper=1e12, integer=True, maximize=True)
    result = solve(model, engine=engine)
    assert (result.status, result.objective) == ("optimal", 2e12 + 3)


def test_large_quantities_need_no_exact_proof(monkeypatch):
    """Their cost is no constant, so after a short search a relative gap of 1e-6 is enough."""
    monkeypatch.setattr("accpm_sparse.families.general.shifted_record._PATIENCE", 20)
    weight = np.random.default_rng(0).integers(1000, 2000, (3, 30))
    model = Model(weight.sum(axis=0), -weight, -weight.sum(axis=1) * 1e7 - 1, integer=True)
    result = solve(model, engine="decomposition", node_limit=2000)
    assert result.status == "optimal" and 0 < result.gap <= 1e-6


def test_a_gap_with_task_constants_keeps_its_ranking_and_multipliers():
    plain, constants = generators.gap(3, 9, seed=1), 1e9 * np.arange(1, 10)
    cost = plain.cost + constants[plain.task]
    large = Gap.from_pairs(plain.agent, plain.task, cost, plain.resource, plain.capacity)
    small, ranked = solve(plain, k_best=4), solve(large, k_best=4)
    assert np.subtract([ranked.objective, *ranked.alternatives], 45e9).tolist() == [
        small.objective,
        *small.alternatives,
    ]
    assert np.abs(ranked.multipliers - constants).max() < 1e3


def test_duals_and_multipliers_are_those_of_the_users_rows():
    given = {"row_lower": [2e9 + 3, -1e12], "lower": 1e9, "upper": 1e15, "blocks": []}
    result = solve(Model([1, 3], [[1, 1], [1, -1]], [1e14, 1], **given), engine="decomposition")
    assert (result.status, result.objective) == ("optimal", pytest.approx(4e9 + 5, abs=1e-5))
    assert result.solution["duals"] == pytest.approx({"r_0": 2, "r_1": -1})
    assert result.multipliers == pytest.approx([2, 0, 0, -1])


def test_benders_method_sees_no_large_numbers():
    rows, need = [[1, 1, 0], [1, 0, 1]], [2e9 + 3, 2e9 + 5]
    given = {"row_lower": need, "lower": 1e9, "upper": 1e15, "offset": -7e9, "linking_variables": [0]}
    result = solve(Model([3, 2, 2], rows, [np.inf] * 2, **given))
    assert (result.status, result.decomposed_by, result.objective) == ("optimal", "variables", pytest.approx(13))
    assert result.solution["duals"] == pytest.approx({"r_0": 1, "r_1": 2}, abs=1e-5)


def test_a_pricer_sees_its_own_variables():
    def pricer(cost, lower, upper):
        points = [[x, y] for x in np.arange(lower[0], upper[0] + 1) for y in np.arange(lower[1], upper[1] + 1)]
        return [point for point in points if sum(point) <= 2e9 + 3] or None

    given = {"lower": 1e9, "upper": 1e9 + 4, "integer": True, "blocks": [[0]], "pricers": {0: pricer}}
    result = solve(Model([-2, -1], [[1, 1], [1, -1]], [2e9 + 3, 2], **given))
    assert (result.status, result.objective, result.pricing[0]["solver"]) == ("optimal", -3e9 - 5, "own function")


def test_a_trace_holds_the_users_values_and_resumes(tmp_path):
    plain = generators.facility_location(12, 5, single=True, seed=1)
    model, path = Model._of(replace(plain.linear, offset=1e9)), tmp_path / "run.h5"
    solve(model, iteration_limit=3, trace=path)
    optimum = 1e9 + model_optimum(plain)[1]
    assert all(1e9 < rho <= optimum + 1e-3 for rho in load_trace(path).rounds["rho"])
    result = solve(model, resume=path, engine="decomposition")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-2))


def test_strengthening_cuts_off_no_shifted_solution():
    model = read(CASES / "shifted_integers_decomposition.lp")
    model = Model._of(replace(model.linear, row_block=np.array([0, -1])))
    stronger, found = strengthened(model)
    assert found.bound <= 7 and len(stronger.row_names) == 3
    assert stronger.check(solve(model).solution).feasible


@pytest.mark.parametrize(
    "row, side, upper, status",
    [
        ([0.6, -0.9, 0], 0.4, 0, "infeasible"),
        ([4, -4, 1], 2, 1.5, "infeasible"),
        ([4, -4, 1], 2, 2, "optimal"),
        ([6, -10, 0], 2, 0, "optimal"),
    ],
)
@pytest.mark.parametrize("whole", [False, True])
def test_a_common_divisor_settles_a_row(row, side, upper, status, whole):
    model = Model([1, 1, 1], [row], [side], row_lower=side, upper=[np.inf, np.inf, upper], integer=[1, 1, whole])
    assert solve(model, engine="decomposition", node_limit=1000).status == status


def test_highs_is_trusted_only_with_modest_numbers():
    def trusted(cost=(1, 2), entry=3, side=5, upper=9):
        return highs_is_reliable(Model(cost, [[entry, entry + 1]], [side], upper=upper, integer=True).linear)

    assert trusted() and not (trusted(entry=1e9) or trusted(upper=1e9) or trusted(side=1e10) or trusted(cost=(1, 1e12)))


@pytest.mark.parametrize("size", [1e9, 1e12, 1e15])
def test_the_check_is_exact_on_whole_numbers(size):
    model = Model([7, -7], [[29, -29]], [0], upper=size + 1, integer=True, offset=0.5)
    assert model.check({"values": [size - 1, size]}).objective == -6.5
    assert model.check({"values": [size + 1, size + 1]}).feasible
    assert model.check({"values": [size + 1, size]}).violations[0].startswith("row r_0")
    assert model.check({"values": [size, size + 2]}).violations[0].startswith("variable x_1")
    assert not Model([1, 1], [[29, -28]], [size - 1], integer=True).check({"values": [size, size]}).feasible


def test_the_check_excuses_only_the_rounding_of_decimal_numbers():
    side = float(Fraction(373, 10) * (10**10 + 1))
    model = Model([1], [[37.3]], [side], row_lower=side, integer=True)
    assert model.check({"values": [1e10 + 1]}).feasible and not model.check({"values": [1e10]}).feasible
