import json

import numpy as np
import pytest
import scipy.sparse
from file_helpers import CASES, PAIRS, saved
from helpers import SAMPLES

from accpm_sparse import Gap, InputError, read, solve
from accpm_sparse.cli.main import main


def test_planners_tables(tmp_path):
    pairs = saved(
        tmp_path, "week.csv", "Week 3\nTask;Resource (h);AGENT;Cost\nwash;2;=Ann;1,5\ndry;2;=Ann;2\n;;;\ndry;2;Bo;1\n"
    )
    saved(tmp_path, "capacities.csv", "Capacity\tAgent\n4\t=Ann\n2\tBo\n")
    assert main(["solve", str(pairs), "--solution", str(tmp_path / "plan.csv")]) == 0
    assert (tmp_path / "plan.csv").read_text() == "task,agent,cost,resource\nwash,'=Ann,1.5,2.0\ndry,Bo,1.0,2.0\n"
    plan = read(SAMPLES / "stations.csv")
    assert [plan.station_names[i] for i in solve(plan).solution["station"]] == ["Hill", "Hill", "Quay"]


def test_currency_and_a_row_of_totals():
    result = solve(read(CASES / "total_row" / "stations.csv"))
    assert result.objective == pytest.approx(50.4033, abs=1e-4)
    assert "cells.csv, line 5: this row of totals is left out" in result.notices


@pytest.mark.parametrize(
    "cell, value",
    [
        ("$30", 30),
        ("$1,200", 1200),
        (" $ 1,234.50 ", 1234.5),
        ("1.234,50 €", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("R$ 7,25", 7.25),
        ("1,234,567", 1234567),
        ("-£3", -3),
        ("($3.50)", -3.5),
        ("\u22122", -2),
        ("$ -", 0),
        ("50%", 0.5),
        ("１．５", 1.5),
    ],
)
def test_numbers_as_a_spreadsheet_shows_them(cell, value, tmp_path):
    assert read(saved(tmp_path, "a.csv", PAIRS.replace("1.5", f'"{cell}"'))).cost.tolist() == [value, 2, 3, 1]


def test_other_numbers_show_which_mark_is_for_thousands(tmp_path):
    gap = read(saved(tmp_path, "a.csv", PAIRS.replace("wash,3", 'wash,"3,000"').replace("1.5,2", "1,2.5")))
    assert gap.cost.tolist() == [1, 2, 3000, 1] and "taken for thousands" in gap.notes[0]


@pytest.mark.parametrize(
    "cells, cause", [(("$1", "€3"), "line 4: .* not in \\$"), (("1$5", "3"), "line 2: .* not a number")]
)
def test_amounts_that_make_no_sense(cells, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, "a.csv", PAIRS.replace("1.5", cells[0]).replace("wash,3", "wash," + cells[1])))


@pytest.mark.parametrize(
    "text",
    [
        PAIRS + "Total,,7.5,8,12\n",
        PAIRS + ",,7.5,,\n",
        PAIRS + "Summe:,,7.5,8,\nAverage,,1.88,2,3\n",
        PAIRS.replace("Ann,wash", "TOTAL,,7.5,8,\nAnn,wash"),
        PAIRS.replace("Bo,wash", "Ann Total,,3.5,4,\nBo,wash") + "Bo Total,,4,4,\nGrand Total,,7.5,8,\n",
    ],
)
def test_totals_are_left_out(text, tmp_path):
    gap = read(saved(tmp_path, "a.csv", text))
    assert gap._fingerprint() == read(saved(tmp_path, "b.csv", PAIRS))._fingerprint() and "totals" in gap.notes[0]


def test_names_that_only_look_like_totals_stay(tmp_path):
    assert read(saved(tmp_path, "a.csv", PAIRS + "Total,wash,7.5,1,9\n")).agent_names == ("Ann", "Bo", "Total")
    assert read(saved(tmp_path, "a.csv", PAIRS.replace("dry,2", "total clean,1.5"))).tasks == 3


def test_a_row_of_units(tmp_path):
    assert read(saved(tmp_path, "a.csv", PAIRS.replace("\n", "\n,,EUR,h,h\n", 1))).cost.tolist() == [1.5, 2, 3, 1]


def diagonal(mark):
    return [[mark, 2, 7], [4, mark, 1], [3, 5, mark]]


@pytest.mark.parametrize(
    "cost",
    [
        *map(diagonal, (np.inf, np.nan, None, "")),
        np.array(diagonal(None)),
        np.ma.masked_equal(diagonal(0), 0),
        scipy.sparse.csr_array(diagonal(np.inf)),
    ],
)
def test_forbidden_pairs_in_arrays(cost):
    assert solve(Gap(cost, np.ones((3, 3)), [1, 1, 1])).objective == 6


def test_forbidden_pairs_by_resource_and_when_maximising():
    assert solve(Gap(diagonal(0), np.where(np.eye(3), np.inf, 1), [1, 1, 1])).objective == 6
    assert solve(Gap(diagonal(-np.inf), np.ones((3, 3)), [1, 1, 1], maximize=True)).objective == 16
    assert solve(Gap([[1, np.nan], [1, np.inf]], np.ones((2, 2)), [2, 2])).status == "infeasible"
    with pytest.raises(InputError, match=r"cost\[0\]\[0\] is -inf"):
        Gap(diagonal(-np.inf), np.ones((3, 3)), [1, 1, 1])


@pytest.mark.parametrize("mark, cell", [(None, ""), (np.nan, "NaN"), (np.inf, "inf"), ("inf", "#N/A")])
def test_forbidden_pairs_in_files(mark, cell, tmp_path):
    fields = {"cost": diagonal(mark), "resource": [[1] * 3] * 3, "capacity": [1] * 3}
    rows = [f"a{i},t{j},{cost},1,1\n" for i, row in enumerate(diagonal(cell)) for j, cost in enumerate(row)]
    for name, text in (
        ("a.json", json.dumps(fields)),
        ("a.csv", "agent,task,cost,resource,capacity\n" + "".join(rows)),
    ):
        result = solve(read(saved(tmp_path, name, text)))
        assert result.objective == 6 and "forbidden (3 in all)" in result.notices[0]
