"""Small files that readers are known to get wrong, and the override of a file's sense."""

import json

import pytest
from file_helpers import CASES, GAP, read_by_highs, saved
from helpers import SAMPLES

from accpm_sparse import InputError, read, solve, write
from accpm_sparse.cli.main import main


@pytest.mark.parametrize(
    "name, optimum, notice",
    [
        ("pulp_max.mps", 31, "line 1: a comment says to maximise"),
        ("objsense_maximize_one_line.mps", 8, None),
        ("objname.mps", -8, "line 5: row 'other'"),
        ("column_called_name.mps", -8, None),
        ("export_name.lp", 8, None),
        ("lhs_constant.lp", 6, "line 4: the row has a constant"),
        ("negative_up.mps", -5, "line 10: 'x' has a negative upper bound"),
        ("two_rhs_sets.mps", -8, "line 12: set 'rhs2'"),
        ("pyomo_integer.mps", 33, None),
        ("brackets.lp", 11, None),
        ("ranged.lp", 2, None),
        ("fr_then_up.mps", -5, None),
        ("pulp4_max.mps", 23, "line 1: PuLP 4 negated the costs"),
        ("glpk_constant.lp", 106, "line 5: GLPK's comment gives the objective the constant 100"),
        ("ortools_unused_variable.mps", 3, None),
        ("dollar_in_field.mps", 6, None),
        ("refrow.mps", 6, None),
        ("rhs_named_on_heading.mps", 6, None),
        ("name_in_parentheses.lp", 6, None),
        ("indicator.lp", 8, "line 5: the indicator constraint is rewritten"),
    ],
)
def test_the_right_optimum(name, optimum, notice):
    model = read(CASES / name)
    result = solve(model)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum)
    assert [note[: len(notice)] for note in model.notes] == [notice] if notice else not model.notes


def test_glpks_constant_in_mps():
    model = read(CASES / "glpk_constant.mps")
    assert solve(model).objective == pytest.approx(106)
    assert [note[:27] for note in model.notes] == ["line 1: GLPK writes no sens", "line 15: the objective's RH"]


@pytest.mark.parametrize(
    "name, cause",
    [("bound_typo.mps", "line 11: there is no column 'yy'"), ("lp_solve_dialect.lp", "line 1: .*lp_solve")],
)
def test_the_right_error(name, cause):
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        read(CASES / name)


def test_a_variable_called_name_survives_an_export(tmp_path, capsys):
    assert main(["convert", str(CASES / "export_name.lp"), str(tmp_path / "a.mps")]) == 0
    assert "'name' to '_name'" in capsys.readouterr().err
    assert solve(read(tmp_path / "a.mps")).objective == pytest.approx(8)
    assert read_by_highs(tmp_path / "a.mps").cost.tolist() == [1, 2]


@pytest.mark.parametrize(
    "name, flag, optimum",
    [
        ("pulp_max.mps", "--maximize", 31),
        ("pulp_max.mps", "--minimize", -9),
        ("export_name.lp", "--minimize", 0),
        ("ranged.lp", "--maximize", 8),
    ],
)
def test_flags_override_the_sense(name, flag, optimum, capsys):
    assert main(["solve", str(CASES / name), flag, "--json"]) == 0
    out, error = capsys.readouterr()
    assert json.loads(out)["objective"] == pytest.approx(optimum, abs=1e-6) and "comment" not in error


def test_the_sense_of_other_families(tmp_path):
    write(read(saved(tmp_path, "gap", GAP), maximize=True), tmp_path / "profit.json")
    assert solve(read(tmp_path / "profit.json", minimize=True)).objective == 4
    assert read(SAMPLES / "telecom-v1.json", minimize=True).kind == "telecom"
    with pytest.raises(InputError, match="cannot be maximised"):
        read(SAMPLES / "telecom-v1.json", maximize=True)
    with pytest.raises(InputError, match="not both"):
        read(tmp_path / "gap", maximize=True, minimize=True)
