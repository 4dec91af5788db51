"""Optional tasks, pinned tasks and the k best assignments."""

import json

import accpm_generators
import numpy as np
import pytest
from assignments import every_value, side_constrained_gap
from helpers import SAMPLES, WORKED, model_optimum

from accpm_sparse import Gap, InputError, read, solve, write
from accpm_sparse.cli.main import main

ARRAYS = [[4, 1, 6, 3], [2, 3, 5, 9]], [[2, 2, 2, 2], [2, 2, 2, 2]], [4, 2]
CONSTRAINTS = {"penalty": [None, 7, 2.5, 20], "pinned": [0, None, None, None]}
PAIRS = """agent,task,cost,resource,capacity,penalty,pinned
Ann,a,4,2,4,,yes
Ann,b,1,2,,7,
Ann,c,6,2,,2.5,no
Ann,d,3,2,,20,
Bo,a,2,2,2,,
Bo,b,3,2,,7,
Bo,c,5,2,,,
Bo,d,9,2,,,
"""


def near(values, gap):
    return pytest.approx(values, rel=2e-6, abs=1e-8 * np.abs(gap.cost).max(initial=1))


@pytest.mark.parametrize("first, options", [(0, {}), (100, {"threads": 2}), (200, {"engine": "highs"})])
def test_optima_agree_with_enumeration(first, options):
    left_out = 0
    for seed in range(first, first + 60):
        gap, *constraints = side_constrained_gap(seed)
        truth, result = every_value(gap, *constraints), solve(gap, **options)
        assert result.status == ("optimal" if len(truth) else "infeasible"), seed
        if len(truth):
            assert result.objective == near(truth[0], gap) == gap.check(result.solution).objective, seed
            left_out += -1 in result.solution["assignment"]
    assert left_out > 10


@pytest.mark.parametrize("first, k, threads", [(300, 2, 1), (400, 12, 1), (500, 5, 2)])
def test_the_k_best_agree_with_enumeration(first, k, threads):
    short = 0
    for seed in range(first, first + 40):
        gap, *constraints = side_constrained_gap(seed)
        truth, result = every_value(gap, *constraints)[:k], solve(gap, k_best=k, threads=threads)
        assert result.status == ("optimal" if len(truth) else "infeasible"), seed
        if len(truth):
            assert [result.objective, *result.alternatives] == near(truth, gap), seed
            others = result.solution.get("alternatives", [])
            assert [gap.check(other).objective for other in others] == near(result.alternatives, gap), seed
            assert gap.check(result.solution).feasible and bool(result.notices) == (len(truth) < k), seed
            short += len(truth) < k
    assert 0 < short < 35


def test_the_runner_up_of_a_larger_instance_is_the_best_that_differs_in_some_task():
    gap = accpm_generators.gap(4, 24, type="d", seed=2)
    result = solve(gap, k_best=2)
    best, parts = result.solution["assignment"], (gap.agent, gap.task, gap.cost, gap.resource)
    others = ((gap.task != j) | (gap.agent != best[j]) for j in range(gap.tasks))
    assert result.alternatives == (
        min(solve(Gap.from_pairs(*(part[kept] for part in parts), gap.capacity)).objective for kept in others),
    )


def test_a_list_that_is_cut_short_is_not_called_optimal():
    gap = accpm_generators.gap(4, 24, type="d", seed=2)
    result = solve(gap, k_best=500, node_limit=solve(gap).nodes + 50)
    assert (result.status, result.gap) == ("iteration_limit", 0) and "unfinished" in result.notices[-1]


def test_a_list_of_all_assignments_ends_where_costs_are_far_finer_than_penalties():
    gap, *constraints = side_constrained_gap(1229)
    result = solve(gap, k_best=9, node_limit=5000)
    assert (result.status, [result.objective, *result.alternatives]) == (
        "optimal",
        near(every_value(gap, *constraints), gap),
    )


def test_a_cutoff_ends_the_list():
    gap = Gap(*ARRAYS, **CONSTRAINTS)
    truth = every_value(gap, [np.inf, 7, 2.5, 20], [0, -1, -1, -1])
    result = solve(gap, k_best=50, cutoff=truth[3])
    assert (result.status, [result.objective, *result.alternatives]) == ("optimal", list(truth[truth <= truth[3]]))


def test_check_names_each_broken_side_constraint():
    gap = Gap(*ARRAYS, penalty=[None, None, 1, 1], pinned=[0, -1, -1, -1])
    assert gap.check({"assignment": [0, 0, None, -1]}).objective == 7
    assert gap.check({"assignment": [1, -1, 0, 0]}).violations == (
        "task 0 is pinned to agent 0",
        "task 1 is left out, and is not optional",
    )
    others = [{"assignment": [0, 0, 0, -1]}, {"assignment": [0, 0, -1, -1]}]
    assert gap.check({"assignment": [0, 0, -1, -1], "alternatives": others}).violations == (
        "rank 2: agent 0 is over its capacity: it uses 6 of 4",
        "rank 3: this is the assignment of rank 1 again",
    )


def test_a_start_may_leave_tasks_out_or_open():
    gap = Gap(*ARRAYS, **CONSTRAINTS)
    assert solve(gap, start={"assignment": [0, -1, -1, -1]}, time_limit=0).objective == 33.5
    sources = []
    solve(gap, start={"assignment": [None, None, 1, None]}, callback=lambda now: sources.append(now.objective))
    assert 19 in sources and sources[-1] == 12.5


@pytest.mark.parametrize(
    "constraints, cause",
    [
        ({"penalty": [1, 2]}, "penalty should be a list of 4"),
        ({"penalty": -1}, "negative"),
        ({"penalty": [1, "high", 1, 1]}, r"penalty\[1\]"),
        ({"pinned": [2, 0, 0, 0]}, r"pinned\[0\] is 2"),
        ({"pinned": [0, 0, 0, 1]}, "task 3 is pinned to agent 1, which is not eligible"),
    ],
)
def test_bad_side_constraints_are_refused(constraints, cause):
    with pytest.raises(InputError, match=cause):
        Gap([[4, 1, 6, 3], [2, 3, 5, None]], *ARRAYS[1:], **constraints)


def test_k_best_is_refused_where_it_means_nothing():
    for name, options in (("p01", {}), ("pg01", {"bound_only": True}), ("pg01", {"engine": "highs"})):
        with pytest.raises(InputError, match="k best"):
            solve(read(WORKED / f"{name}.json"), k_best=2, **options)


def test_every_form_gives_the_same_instance(tmp_path):
    (tmp_path / "one.csv").write_text(PAIRS)
    (tmp_path / "pairs.csv").write_text("\n".join(line.rsplit(",", 2)[0] for line in PAIRS.splitlines()))
    (tmp_path / "jobs.csv").write_text("Task;Penalty (EUR);Pinned\nd;20;\nc;2,5;\nb;7;\na;;Ann\n")
    (tmp_path / "own.json").write_text(
        json.dumps(dict(zip(("cost", "resource", "capacity"), ARRAYS, strict=True)) | CONSTRAINTS)
    )
    for ending in ("json", "h5", "mps", "lp"):
        assert main(["convert", str(tmp_path / "one.csv"), str(tmp_path / f"{ending}.{ending}")]) == 0
    forms = [read(tmp_path / name) for name in ("one.csv", "own.json", "json.json", "h5.h5")]
    forms += [read(tmp_path / "pairs.csv", tables=[tmp_path / "jobs.csv"])]
    forms += [read(SAMPLES / "gap-v2.json"), read(SAMPLES / "gap-v2.h5")]
    assert {gap._fingerprint() for gap in forms} == {Gap(*ARRAYS, **CONSTRAINTS)._fingerprint()}
    assert solve(forms[-1]).objective == 12.5 and json.loads((tmp_path / "json.json").read_text())["version"] == 2
    assert [model_optimum(read(tmp_path / name)) for name in ("mps.mps", "lp.lp")] == [("optimal", 12.5)] * 2
    write(Gap(*ARRAYS, penalty=[None] * 4, pinned=[-1] * 4), tmp_path / "plain.json")
    assert json.loads((tmp_path / "plain.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("Bo,b,3,2,,7,", "Bo,b,3,2,,8,", "line 7: task 'b' has another penalty"),
        ("Bo,a,2,2,2,,", "Bo,a,2,2,2,,yes", "line 6: task 'a' is pinned to another agent"),
        ("2.5,no", "2.5,Bo", "line 4: pinned is 'Bo'; write yes or no"),
        ("Ann,a,4", "Ann,a,", "pairs.csv: task a is pinned to agent Ann, which is not eligible"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(old, new, cause, tmp_path):
    (tmp_path / "pairs.csv").write_text(PAIRS.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "pairs.csv")


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_the_k_best_are_written_and_checked(ending, tmp_path, capsys):
    instance, plan = str(SAMPLES / "gap-v2.json"), tmp_path / f"plan.{ending}"
    assert main(["solve", instance, "--k-best", "3", "--solution", str(plan), "--json", "--quiet"]) == 0
    truth = every_value(Gap(*ARRAYS), [np.inf, 7, 2.5, 20], [0, -1, -1, -1])
    assert json.loads(capsys.readouterr().out)["alternatives"] == list(truth[1:3])
    assert main(["check", instance, str(plan)]) == 0 and "12.5" in capsys.readouterr().out
    old, new = ("3,a,Ann", "3,a,Bo") if ending == "csv" else ('"assignment": [0, 0,', '"assignment": [1, 0,')
    plan.write_text(plan.read_text().replace(old, new))
    assert main(["check", instance, str(plan)]) == 1 and "task a is pinned to agent Ann" in capsys.readouterr().out
