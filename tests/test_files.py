import gzip
import json
import os
import random

import accpm_generators
import h5py
import numpy as np
import pytest
from helpers import SAMPLES, WORKED

from accpm_sparse import InputError, read, solve, write
from accpm_sparse.api import family_of
from accpm_sparse.cli.main import main

GAP = "2 3\n1 2 3\n3 1 1\n2 2 2\n2 2 2\n4 2\n"
LP = "Minimize\n obj: x + 2 y + z\nSubject To\n link: x + y + z >= 2\n a: x <= 1\n b: y + z <= 3\nEnd\n"
PAIRS = "agent,task,cost,resource,capacity\nAnn,wash,1.5,2,4\nAnn,dry,2,2,4\nBo,wash,3,2,2\nBo,dry,1,2,2\n"
TEXT_SAMPLES = ["gap.txt", "gap-v1.json", "telecom-v1.json", "model-v1.json", "plants.mps", "plants.lp", "pairs.csv"]
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("name", TEXT_SAMPLES)
@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it(name, how, tmp_path):
    (folder := tmp_path / "mes données").mkdir()
    for each in {name, "plants.dec"}:
        (folder / each.upper()).write_bytes(SAVED[how]((SAMPLES / each).read_text()))
    assert read(folder / name.upper())._fingerprint() == read(SAMPLES / name)._fingerprint()


@pytest.mark.parametrize(
    "text",
    [
        "Week 12, depot 3\n" + GAP,
        "# 9 9\n" + GAP + "% end",
        GAP.replace(" ", ", "),
        GAP.replace("2", "2.0"),
        GAP.replace(" ", "\t"),
        "1\n" + GAP,
    ],
)
def test_or_library_text_in_other_spellings(text, tmp_path):
    assert read(saved(tmp_path, "a", text))._fingerprint() == read(saved(tmp_path, "b", GAP))._fingerprint()


def test_one_of_many_problems(tmp_path):
    path = saved(tmp_path, "gap1", "2\n" + GAP + GAP.replace("1 2 3", "9 2 3"))
    assert solve(read(path, index=1, maximize=True)).objective == 13 and "--index" in solve(read(path)).notices[0]


def gap_json(**changes):
    return json.dumps({"cost": [[1, 2, 3], [3, 1, 1]], "resource": [[2] * 3] * 2, "capacity": [4, 2]} | changes)


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("short", GAP[:-6], "line 5: the file ends 3 numbers short"),
        ("word", GAP.replace("3 1 1", "3 one 1"), "line 3, number 2: expected a finite number, found 'one'"),
        ("nan", GAP.replace("1 2 3", "1 NaN 3"), "line 2, number 2"),
        ("huge", "5 1000000000\n1 2 3", "the limit is"),
        ("over", GAP + "7 7\n", "line 7, number 1: 2 numbers are left over"),
        ("negative", GAP.replace("4 2", "4 -2"), "line 6, number 2"),
        ("empty", "\n", "empty"),
        ("a.json", gap_json(resource=[[2, 2]] * 3), "transposed"),
        ("a.json", gap_json(cost=[[1, 3], [2, 1], [3, 1]], resource=[[2, 2]] * 3), "rows must be agents"),
        ("a.json", gap_json(cost=[[1, 2, 3], [3, "1", 1]]), "cost[1][1] is '1'"),
        ("a.json", gap_json(cost=[[1, 2, 3], [3, 1]]), "cost[1] has 2 entries"),
        ("a.json", gap_json(capacity=[4, float("nan")]), "capacity[1] is nan"),
        ("a.json", gap_json(sence="max"), "did you mean 'sense'"),
        ("a.json", gap_json(format="accpm-instance", version=2), "upgrade"),
        ("a.json", gap_json()[:-9], "line 1, column"),
        ("a.json", "[" * 100_000, "nested"),
        ("a.lp", LP[:-4], "stops before its End"),
        ("a.lp", LP.replace(">= 2", ">= two"), "not a valid LP file"),
        ("a.mps", "NAME\nROWS\n N obj\nCOLUMNS\n x obj one\nENDATA\n", "line 5: expected a number"),
        ("a.mps", "NAME\nROWS\n N obj\nCOLUMNS\n x obj 1 nowhere 2\nRHS\nENDATA\n", "nowhere"),
        ("a.csv", PAIRS.replace("1.5", "1,5"), "line 2: 6 values"),
        ("a.csv", PAIRS.replace("1.5", '"1,500"'), "decimals or thousands"),
        ("a.csv", PAIRS.replace("Bo,dry", "BO,dry"), "line 5: is the agent 'BO' the same as 'Bo'"),
        ("a.csv", PAIRS + "Bo,dry,1,2,2\n", "line 6: this agent and task are listed twice"),
        ("a.csv", PAIRS.replace("1,2,2", "1,2,3"), "line 5: agent 'Bo' has another capacity"),
        ("a.csv", PAIRS.replace(",capacity", ",note"), "the table of capacities is missing"),
    ],
)
def test_bad_input_gets_one_line(name, text, cause, tmp_path, capsys):
    assert main(["solve", str(saved(tmp_path, name, text))]) == 2
    out, error = capsys.readouterr()
    assert not out and error.count("\n") == 1 and cause in error and str(tmp_path / name) in error


@pytest.mark.parametrize(
    "dec, cause",
    [
        ("NBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nc\n", "line 6: the model has no row 'c'"),
        ("NBLOCKS 2\nBlock 1\na\nBlock 2\nb\na\n", "line 6: row 'a' is already in block 1, on line 3"),
        ("NBLOCKS\n3\nBLOCK 1\na\n", "line 1: NBLOCKS is 3"),
    ],
)
def test_a_faulty_decomposition_is_named(dec, cause, tmp_path):
    saved(tmp_path, "a.dec", dec)
    with pytest.raises(InputError, match="a.dec: " + cause):
        read(saved(tmp_path, "a.lp", LP))


def test_blocks_by_variable(tmp_path):
    dec = saved(tmp_path, "other.blk", "NBlocks\n2\nBlock 1\n x\nBlock 2\n y\n z\n")
    assert read(saved(tmp_path, "a.lp", LP), dec=dec).linear.row_block.tolist() == [-1, 1, 2]


def test_files_that_claim_to_be_huge_are_refused(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1 " * 30_000_000))
    with h5py.File(tmp_path / "bomb.h5", "w") as file:
        file.create_dataset("cost", (10**6, 10**6), "f8", chunks=(10, 10))
    for name in ("bomb.gz", "bomb.h5"):
        with pytest.raises(InputError, match="limit"):
            read(tmp_path / name)


def test_planners_tables(tmp_path):
    pairs = saved(
        tmp_path, "week.csv", "Week 3\nTask;Resource (h);AGENT;Cost\nwash;2;=Ann;1,5\ndry;2;=Ann;2\n;;;\ndry;2;Bo;1\n"
    )
    saved(tmp_path, "capacities.csv", "Capacity\tAgent\n4\t=Ann\n2\tBo\n")
    assert main(["solve", str(pairs), "--solution", str(tmp_path / "plan.csv")]) == 0
    assert (tmp_path / "plan.csv").read_text() == "task,agent,cost,resource\nwash,'=Ann,1.5,2.0\ndry,Bo,1.0,2.0\n"
    plan = read(SAMPLES / "stations.csv")
    assert [plan.station_names[i] for i in solve(plan).solution["station"]] == ["Hill", "Hill", "Quay"]


@pytest.mark.parametrize("ending", [".json", ".h5"])
def test_instances_come_back_whole(ending, tmp_path):
    made = accpm_generators.gap(4, 9), accpm_generators.gap(6, 9, eligible=2), accpm_generators.telecom(30)
    for k, problem in enumerate((*made, accpm_generators.multicommodity(3, 2), read(SAMPLES / "plants.lp"))):
        write(problem, tmp_path / f"{k}{ending}")
        again = read(tmp_path / f"{k}{ending}")
        assert (again._fingerprint(), again.name, again.origin) == (
            problem._fingerprint(),
            problem.name,
            problem.origin,
        )


@pytest.mark.parametrize("family, optimum", [("gap", 545), ("telecom", 650.009387), ("model", -20)])
def test_the_samples_of_version_1(family, optimum):
    for ending in ("json", "h5"):
        assert solve(read(SAMPLES / f"{family}-v1.{ending}")).objective == pytest.approx(optimum)
    assert main(["check", str(SAMPLES / f"{family}-v1.h5"), str(SAMPLES / f"{family}-solution-v1.json")]) == 0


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


@pytest.mark.parametrize("name", [*TEXT_SAMPLES, "plants.dec", "stations.csv", "gap-solution-v1.json"])
def test_damaged_files_are_read_or_refused_but_never_crash(name, tmp_path):
    chance, text, refused = random.Random(name), (SAMPLES / name).read_text(), 0
    junk = [
        "",
        "-",
        ",",
        "\n",
        "[",
        "]",
        '"',
        "1e999",
        "null",
        "true",
        "{}",
        "[]",
        "0",
        "-1",
        "9" * 30,
        "é",
        " ",
        "[[1]]",
    ]
    for other in ("plants.lp", "cells.csv", "parameters.csv"):
        saved(tmp_path, other, (SAMPLES / other).read_text())
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 150))):
        at = chance.randrange(len(text))
        path = saved(tmp_path, name, text[:at] + chance.choice(junk) + text[at + chance.choice([0, 1, 1, 3, 30]) :])
        if "solution" in name:
            refused += main(["check", str(WORKED / "pg01.json"), str(path)]) == 2
            continue
        try:
            problem = read(path.with_suffix(".lp") if name == "plants.dec" else path)
            assert np.isfinite(family_of(problem).objective(problem).unit)
        except InputError as error:
            refused += 1
            assert str(tmp_path) in str(error)
    assert refused > 10
