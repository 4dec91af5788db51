import json
from dataclasses import replace

import accpm_generators
import numpy as np
import pytest
from helpers import WORKED, model_optimum, random_model

from accpm_sparse import Gap, Model, Telecom, read, solve, write
from accpm_sparse.cli.main import main
from accpm_sparse.inspection.plot import raster
from accpm_sparse.inspection.report import as_text
from accpm_sparse.inspection.survey import survey


def test_lot_sizing_gains_what_highs_says_it_does(tmp_path, capsys):
    model = accpm_generators.lot_sizing(6, 8, seed=1)
    write(model, tmp_path / "lots.mps")
    (tmp_path / "lots.dec").unlink()
    assert main(["inspect", str(tmp_path / "lots.mps"), "--json", "--plot", str(tmp_path / "lots.png")]) == 0
    found, linear = json.loads(capsys.readouterr().out), model.linear
    assert found["sizes"] == {"variables": len(linear.cost), "integer": 48, "rows": 104, "nonzeros": linear.matrix.nnz}
    assert [found["decomposition"][key] for key in ("source", "blocks", "linking_rows")] == ["detected", 6, 8]
    assert [(kind["solver"], kind["blocks"]) for kind in found["pricing"]] == [("lot sizing", 6)]
    relaxed = model_optimum(Model._of(replace(linear, integer=linear.integer & False)))[1]
    assert found["trial"]["lp_bound"] == pytest.approx(relaxed) and found["helps"] == "yes"
    assert relaxed < found["trial"]["bound"] <= model_optimum(model)[1] + 1e-6 and not found["warnings"]
    assert (tmp_path / "lots.png").read_bytes().startswith(b"\x89PNG")
    assert main(["inspect", str(tmp_path / "lots.mps"), "--plot", str(tmp_path / "lots.png")]) == 2


@pytest.mark.parametrize("family, size", [("bin_packing", 4), ("storage", 5), ("facility_location", 12)])
def test_the_solvers_are_those_that_a_solve_uses(family, size):
    model = getattr(accpm_generators, family)(size)
    said, used = survey(model, 0)[0]["pricing"], solve(model, bound_only=True, iteration_limit=2).pricing
    assert {kind["solver"]: kind["blocks"] for kind in said} == {kind["solver"]: kind["blocks"] for kind in used}


@pytest.mark.parametrize("seed", range(12))
def test_any_model_can_be_inspected(seed):
    model = random_model(seed)
    findings, shapes = survey(model, 3)
    assert json.loads(json.dumps(findings, allow_nan=False))["helps"] in as_text(findings)
    assert {raster(shape).astype(bool).sum() for shape in shapes.values()} == {model.linear.matrix.nnz}
    if (tried := findings["trial"]) and tried["proven"]:
        assert tried["objective"] == pytest.approx(model_optimum(model)[1], rel=1e-5)


def test_the_picture_puts_linking_rows_first_and_blocks_on_the_diagonal():
    rows = [[1, 0, 0, 2, 0], [1, 1, 1, 1, 1], [0, 0, 3, 0, 1]]
    image = raster(survey(Model([-1] * 5, rows, [4, 5, 6], blocks=[[0], [2]]), 0)[1]["rows"])
    assert image.tolist() == [[3, 3, 3, 3, 3], [1, 1, 0, 0, 0], [0, 0, 2, 2, 0]]


def test_the_picture_puts_linking_variables_first():
    findings, shapes = survey(Model([-1] * 3, [[1, 1, 0], [0, 1, 1], [0, 1, 0]], [4, 5, 3], linking_variables=[1]), 0)
    assert raster(shapes["variables"]).tolist() == [[3, 0, 0], [3, 1, 0], [3, 0, 2]]
    assert (findings["decomposed_by"], findings["parts"]["source"]) == ("variables", "given")


def test_a_two_stage_program_and_its_extensive_form_show_the_same_parts(tmp_path, capsys):
    program, found = accpm_generators.two_stage(60), []
    for name in "program.h5", "whole.mps":
        write(program, tmp_path / name)
        (tmp_path / "whole.dec").unlink(missing_ok=True)
        plot = ["--plot", str(tmp_path / f"{name}.png")]
        assert main(["inspect", str(tmp_path / name), "--json", "--time-limit", "0", *plot]) == 0
        found.append(json.loads(capsys.readouterr().out))
    parts = {"count": 60, "linking_variables": 10, "linking_rows": 1, "variables": [150, 150], "rows": [40, 40]}
    assert [each["parts"] for each in found] == [parts | {"source": "family"}, parts | {"source": "detected"}]
    assert found[0]["sizes"] == found[1]["sizes"] and found[0]["ranges"]["sides"] == found[1]["ranges"]["sides"]
    assert (
        found[1]["decomposed_by"] == solve(read(tmp_path / "whole.mps"), iteration_limit=1).decomposed_by == "variables"
    )
    assert "60 of 150 variables and 40 rows" in as_text(found[0])


def test_numerical_trouble_is_named():
    rows = [[1, -1e7, 0, 0, 0], [1e-10, 0, 1, -1, 0], [0, 0, 0, 0, 0]]
    given = {"upper": [np.inf, 1, np.inf, np.inf, 1e12], "integer": [0, 1, 1, 1, 0], "row_lower": [-np.inf, 0, 0]}
    model = Model([-1, 9, -1, 2, 1], rows, [0, 0, 1], **given, names=list("abcde"), row_names=["on", "dust", "void"])
    warnings = survey(model, 0)[0]["warnings"]
    for trouble, place in (("matrix", "1e-10 to 1e+07"), ("big M", "row on"), ("dropped", "row dust")):
        assert any(trouble in warning and place in warning for warning in warnings), trouble
    for trouble, place in (("endless", "variable c"), ("bound of", "variable e"), ("without entries", "row void")):
        assert any(trouble in warning and place in warning for warning in warnings), trouble


def test_no_blocks_and_no_solution_are_answers():
    dense = survey(Model([-1, -2, -3], [[1, 2, 3], [3, 1, 2], [2, 3, 1]], [7, 8, 9], integer=True), 3)[0]
    assert (dense["helps"], dense["trial"], dense["decomposition"]["source"]) == ("no", None, "none")
    assert "no solution" in survey(Model([1], [[1]], [-1]), 3)[0]["reason"]


def test_a_gap_as_itself_and_as_a_model_and_a_plan():
    gap = read(WORKED / "pg01.json")
    own, modelled = survey(gap, 3)[0], survey(Model._of(gap._linear()), 0)[0]
    assert own["sizes"] == modelled["sizes"] and own["pricing"] == modelled["pricing"]
    assert own["trial"]["lp_bound"] > own["trial"]["bound"] == pytest.approx(546, rel=1e-5) and own["helps"] == "yes"
    assert survey(Gap([[1, 1]], [[1, 5]], [4]), 3)[0]["warnings"] == ["no agent has room for task 1"]
    plan = accpm_generators.telecom(50)
    plan.station_capacity[:] = 1
    assert f"serve {plan.stations} of the 50 cells" in as_text(survey(plan, 3)[0])


def test_what_may_be_left_out_gives_no_warning():
    assert not survey(Gap([[1, 1]], [[1, 5]], [4], penalty=[None, 9]), 3)[0]["warnings"]
    assert survey(Gap([[1], [1]], [[1], [5]], [4, 4], pinned=[1]), 0)[0]["warnings"] == ["no agent has room for task 0"]
    plan = {"station_cost": [5, 3], "station_capacity": [2, 1], "covers": [[1, 1], [0, 1]], "gain": 0.25, "noise": 1e-4}
    plan |= {"max_power": 5, "min_rate": 8, "min_quality": 0.5, "bandwidth": 1e3, "power_cost": 80, "ruled_out": [0]}
    assert "of cell 0" in survey(Telecom(**plan), 0)[0]["warnings"][0]
    assert not survey(Telecom(**plan, unserved_cost=[7, None]), 0)[0]["warnings"]
