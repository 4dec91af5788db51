import json

import accpm_generators
import numpy as np
import pytest
from helpers import SAMPLES, model_optimum, random_telecom, telecom_optimum

from accpm_sparse import InputError, Telecom, read, solve, write
from accpm_sparse.cli.main import main

STATIONS = """Station,x,y,cost,capacity,reach,Existing,Ruled out,change cost
Hill,0,0,50,2,3,yes,,
Quay,4,0,10,3,3,no,x,4
Mill,5,0,30,3,3,,,7
"""
CELLS = """cell,x,y,unserved cost,previous station
farm,1,0,,Hill
dock,4,0,,Quay
isle,20,0,9,
moor,2,0,1,Hill
"""


def tables(folder, stations=STATIONS, cells=CELLS):
    numbers = {"max_power": 5, "min_rate": 8, "min_quality": 0.5, "gain": 0.25, "bandwidth": 1000, "noise": 1e-4}
    rows = [f"{key},{value}\n" for key, value in (numbers | {"power_cost": 0, "move cost": 2}).items()]
    for name, text in (("stations", stations), ("cells", cells), ("parameters", "parameter,value\n" + "".join(rows))):
        (folder / f"{name}.csv").write_text(text)
    return folder / "stations.csv"


@pytest.mark.parametrize(
    "first, count, options",
    [(0, 150, {}), (200, 50, {"relax": "capacity"}), (300, 50, {"threads": 2}), (400, 20, {"engine": "highs"})],
)
def test_wishes_match_brute_force(first, count, options):
    unserved = 0
    for seed in range(first, first + count):
        plan = random_telecom(seed, wishes=True)
        truth, result = telecom_optimum(plan), solve(plan, **options)
        assert result.status == ("infeasible" if truth is None else "optimal"), seed
        if truth is not None:
            unserved += -1 in result.solution["station"]
            assert result.objective == pytest.approx(truth, rel=2e-6), seed
            assert plan.check(result.solution).objective == pytest.approx(truth, rel=2e-6), seed
            assert seed % 10 or model_optimum(plan.linearised())[1] == pytest.approx(truth, rel=1e-5), seed
    assert unserved > count / 10


def test_tables_are_solved_checked_and_converted(tmp_path, capsys):
    path = tables(tmp_path)
    result = solve(read(path))
    assert result.solution["station"].tolist() == [0, 2, -1, 0]
    assert result.objective == 50 + 30 + 7 + 4 + 2 + 9  # Hill, Mill, adding Mill, losing Quay, the dock, the isle
    for name in ("plan.csv", "plan.json"):
        assert main(["solve", str(path), "--solution", str(tmp_path / name)]) == 0
        capsys.readouterr()
        assert main(["check", str(path), str(tmp_path / name)]) == 0
        assert "102" in capsys.readouterr().out
    for name in ("town.json", "town.h5", "town.mps", "other.lp"):
        assert main(["convert", str(path), str(tmp_path / name)]) == 0
        assert solve(read(tmp_path / name)).objective == pytest.approx(102)
    assert json.loads((tmp_path / "town.json").read_text())["version"] == 2


@pytest.mark.parametrize("name", ["telecom-v2.json", "telecom-v2.h5"])
def test_the_samples_of_version_2(name):
    assert solve(read(SAMPLES / name)).objective == 102


def test_an_instance_without_wishes_stays_in_version_1(tmp_path):
    fields = read(SAMPLES / "telecom-v1.json")._fields()
    write(Telecom(**fields, existing=[], unserved_cost=np.inf), tmp_path / "plain.json")
    assert json.loads((tmp_path / "plain.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    "solution, fault",
    [
        ({"station": [-1, 2, -1, 0]}, "cell farm has no station, and must be served"),
        ({"station": [0, 1, -1, 0]}, "station Quay is ruled out"),
        ({"station": [0, 2, -1, 0], "built": [2]}, "station Hill exists"),
        ({"station": [0, 2, -1, 0], "power": [1, 1, 1, 1]}, "cell isle has power 1, above its maximum 0"),
    ],
)
def test_check_names_the_wish_that_is_broken(solution, fault):
    assert any(fault in found for found in read(SAMPLES / "telecom-v2.json").check(solution).violations)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"existing": [1]}, "station 1 is both existing and ruled out"),
        ({"existing": [1, 0, 0]}, "lists station 0 twice"),
        ({"existing": [True, False]}, "for each of 3"),
        ({"ruled_out": [3]}, "outside 0 to 2"),
        ({"unserved_cost": -1}, "negative"),
        ({"previous_station": [0, 0, 0, 3]}, "outside -1 to 2"),
        ({"previous_station": None}, "previous_station goes with"),
    ],
)
def test_wrong_wishes_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Telecom(**read(SAMPLES / "telecom-v2.json")._fields() | changes)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"stations": STATIONS.replace("yes", "soon")}, "stations.csv: line 2: existing is 'soon'"),
        ({"stations": STATIONS.replace("no,", "1,")}, "line 3: station 'Quay' is both"),
        ({"cells": CELLS.replace("Quay", "Key")}, "cells.csv: line 3: there is no .*station 'Key'"),
        ({"cells": CELLS.replace("previous station", "existing")}, "belongs in stations.csv"),
    ],
)
def test_wrong_tables_name_their_place(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tables(tmp_path, **changes))


def test_a_cell_that_only_ruled_out_stations_reach_is_named():
    plan = Telecom(**read(SAMPLES / "telecom-v2.json")._fields() | {"ruled_out": [1, 2]})
    assert solve(plan).cause == "cell dock is reached only by stations that are ruled out"


def test_a_town_is_replanned_close_to_its_plan(tmp_path):
    town = accpm_generators.telecom(900, seed=1)
    before = solve(town, gap=0.02).solution
    wishes = {"previous_station": before["station"], "move_cost": 1, "change_cost": 20, "unserved_cost": 4}
    write(Telecom(**town._fields(), **wishes, ruled_out=before["built"][:1]), tmp_path / "town.h5")
    files = ["--solution", str(tmp_path / "plan.json"), "--plot", str(tmp_path / "plan.png")]
    assert main(["solve", str(tmp_path / "town.h5"), "--gap", "0.005", *files]) == 0
    after = json.loads((tmp_path / "plan.json").read_text())
    assert before["built"][0] not in after["built"] and np.mean(before["station"] == after["station"]) > 0.9
