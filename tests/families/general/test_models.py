import csv
import json

import accpm_generators
import numpy as np
import pytest
from helpers import SHARED, WORKED, model_optimum, needs_shared, random_model

from accpm_sparse import Model, read, solve, write

STRUCTURED = {
    "N1C1W4_M.BPP.lp": 41, "N1C3W1_A.lp": 16, "TEST0055.lp": 11, "p2050-1.txt.lp": 266, "p1650-2.txt.lp": 336,
    "gap8_4.txt.lp": 1117, "strong_d_45_15_12.lp": -8703,
}  # fmt: skip


@pytest.mark.parametrize("number", range(1, 9))
@pytest.mark.parametrize("options", [{}, {"block_solver": "centres"}])
def test_worked_instances(number, options):
    path = WORKED / f"p0{number}.json"
    truth, result = json.loads(path.read_text()), solve(read(path), **options)
    assert (result.status, result.objective) == (truth["status"], truth["optimum"] and pytest.approx(truth["optimum"]))


@pytest.mark.parametrize("first", range(0, 500, 50))
def test_random_models_agree_with_highs(first):
    for seed in range(first, first + 50):
        model = random_model(seed)
        status, value = model_optimum(model)
        result = solve(model, threads=1 + (seed % 10 == 0), time_limit=60, engine="decomposition")
        assert result.status == status, seed
        near = 1e-6 * np.abs(model.linear.cost).max()
        assert result.objective == (None if value is None else pytest.approx(value, rel=2e-6, abs=near)), seed


def test_a_solution_does_not_live_off_the_tolerance():
    assert solve(random_model(2340)).objective == pytest.approx(2, rel=1e-8)


def test_an_lp_gives_the_duals_of_its_linking_rows():
    names = {"names": ["doors", "windows"], "row_names": ["one", "two", "three"]}
    result = solve(Model([3, 5], [[1, 0], [0, 2], [3, 2]], [4, 12, 18], blocks=[[0], [1]], maximize=True, **names))
    assert result.solution["values"] == pytest.approx({"doors": 2, "windows": 6})
    assert result.solution["duals"] == pytest.approx({"three": 1}, rel=1e-5)


def test_the_user_hears_of_shared_variables_and_of_missing_structure():
    shared = solve(Model([-1, -1, -1], [[1, 1, 0], [0, 1, 1]], [1, 1], blocks=[[0], [1]]))
    assert shared.objective == pytest.approx(-2) and "shared by blocks" in shared.notices[0]
    dense = solve(Model([-1, -2], [[1, 1], [1, 3]], [4, 6]))
    assert dense.objective == pytest.approx(-5) and "no useful block structure" in dense.notices[0]


@pytest.mark.parametrize("ending, keep_dec", [(".mps", True), (".lp", False)])
def test_an_exported_gap_has_the_same_bound_and_optimum(ending, keep_dec, tmp_path):
    gap = accpm_generators.gap(5, 40, type="c", seed=3)
    write(gap, tmp_path / f"gap{ending}")
    if not keep_dec:
        (tmp_path / "gap.dec").unlink()
    model = read(tmp_path / f"gap{ending}")
    assert solve(model, bound_only=True).bound == pytest.approx(solve(gap, bound_only=True).bound, rel=2e-6)
    assert solve(model).objective == solve(gap).objective


@pytest.mark.parametrize("gap", [1e-6, 1e-4])
def test_multicommodity_flow_agrees_with_highs(gap):
    model = accpm_generators.multicommodity(6, 25, seed=1)
    result = solve(model, gap=gap)
    assert result.objective == pytest.approx(model_optimum(model)[1], rel=gap) and result.gap <= gap


@needs_shared
def test_netlib():
    with (SHARED / "netlib" / "reference.csv").open() as file:
        for row in csv.DictReader(file):
            model = read(SHARED / "netlib" / f"{row['name']}.mps.gz")
            result = solve(model, time_limit=120, engine="decomposition")
            assert (result.status, result.objective) == ("optimal", pytest.approx(float(row["optimum"]), rel=1e-6)), row
            assert model.check(result.solution).feasible


@needs_shared
@pytest.mark.parametrize("name", STRUCTURED)
def test_structured_mips(name):
    result = solve(read(SHARED / "structured" / name), time_limit=120, engine="decomposition")
    assert (result.status, result.objective) == ("optimal", pytest.approx(STRUCTURED[name]))


@pytest.mark.parametrize("whole", [False, True])
def test_a_ray_counts_though_its_cost_is_tiny_beside_the_others(whole):
    rows, bounds = [[1, 1, 0], [1, 0, 0], [0, 0, 4e-6]], []
    model = Model(
        [-7e6, -8e6, 8e-5], rows, [3, 2, 4], lower=[0, 0, -np.inf], integer=[whole, False, False], blocks=[[1]]
    )
    result = solve(model, engine="decomposition", callback=lambda progress: bounds.append(progress.bound))
    assert result.status == "unbounded" and set(bounds) <= {None}
