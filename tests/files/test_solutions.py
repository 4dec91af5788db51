import json

import pytest
from file_helpers import PAIRS, saved
from helpers import SAMPLES, WORKED

from accpm_sparse import Model, write
from accpm_sparse.cli.main import main


def test_check_names_what_is_violated(tmp_path, capsys):
    for assignment, cause in (
        ([0] * 10, "agent 0 is over its capacity"),
        ([7] * 10, "does not exist"),
        ([0], "lists 1"),
    ):
        path = saved(tmp_path, "s.json", json.dumps({"assignment": assignment}))
        assert main(["check", str(WORKED / "pg01.json"), str(path)]) == 1 and cause in capsys.readouterr().out


def test_outputs_are_checked_before_the_solve_and_replace_nothing(tmp_path, capsys):
    kept = saved(tmp_path, "notes.json", "mine")
    for target in (kept, tmp_path / "no" / "such.json", tmp_path):
        assert main(["solve", str(WORKED / "pg01.json"), "--solution", str(target)]) == 2
        assert capsys.readouterr().err.count("\n") == 1
    assert main(["convert", str(WORKED / "pg01.json"), str(kept)]) == 2
    assert kept.read_text() == "mine" and list(tmp_path.iterdir()) == [kept]


def test_json_output_and_a_map(tmp_path, capsys):
    plan, picture = str(tmp_path / "plan.h5"), tmp_path / "plan.png"
    assert main(["generate", "telecom", "--cells", "100", "--clusters", "2", "--seed", "1", "-o", plan]) == 0
    capsys.readouterr()
    assert main(["solve", plan, "--gap", "0.1", "--json", "--plot", str(picture)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert {"status", "objective", "bound", "gap", "oracle_calls", "newton_steps", "nodes", "seconds"} <= result.keys()
    assert result["gap"] == pytest.approx(1 - result["bound"] / result["objective"]) and picture.stat().st_size > 10_000


AWKWARD = Model([-1, -2, -1], [[1, 1, 8]], [9.125], upper=4, names=["=x", "total", "a, b"])


@pytest.mark.parametrize("name", ["pairs.csv", "gap.txt", "stations.csv", "telecom-v1.json", "plants.lp", "awkward"])
def test_check_and_start_read_our_tables(name, tmp_path, capsys):
    write(AWKWARD, tmp_path / "awkward.json")
    path, table = str(tmp_path / "awkward.json" if name == "awkward" else SAMPLES / name), tmp_path / "plan.csv"
    assert main(["solve", path, "--json", "--solution", str(table)]) == 0
    objective = json.loads(capsys.readouterr().out)["objective"]
    header, *rows = table.read_text().splitlines()
    table.write_text("\r\n".join([header, *reversed(rows)]), encoding="utf-8-sig")
    assert main(["check", path, str(table)]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(objective)
    assert main(["solve", path, "--json", "--start", str(table), "--iteration-limit", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(objective)


@pytest.mark.parametrize(
    "rows, code, cause",
    [
        ("wash,Bo\ndry,Bo\nTotal,", 1, "agent Bo is over its capacity"),
        ("wash,Cy\ndry,Bo", 2, "line 2: there is no agent 'Cy'"),
        ("wash,Ann", 2, "task 'dry' is not listed"),
        ("wash,Ann\ndry,Bo\nwash,Bo", 2, "line 4: task 'wash' is listed twice"),
    ],
)
def test_a_faulty_table(rows, code, cause, tmp_path, capsys):
    files = saved(tmp_path, "a.csv", PAIRS), saved(tmp_path, "plan.csv", "task,agent\n" + rows)
    assert main(["check", *map(str, files)]) == code and cause in "".join(capsys.readouterr())
