"""Two-stage programs agree with their extensive forms, and survive their files."""

import json

import numpy as np
import pytest
import scipy.sparse
from helpers import SAMPLES
from two_stage_programs import assert_same_numbers, farmer, random_program

from accpm_sparse import InputError, Model, TwoStage, load_trace, read, solve, write
from accpm_sparse.files.storage import read_solution, write_solution
from accpm_sparse.models import two_stage
from accpm_sparse.reformulation.two_stage import two_stage_objective

FIRST = Model([1], [], [])


@pytest.mark.parametrize("seed", range(40))
def test_extensive_form_and_verdicts_are_those_of_the_written_out_model(seed, monkeypatch):
    monkeypatch.setattr(two_stage, "_CHUNK", 8)
    program, whole, (x, y) = random_program(seed)
    assert_same_numbers(program._linear(), whole.linear)
    assert program.check({"values": x, "recourse": y}).feasible
    random = np.random.default_rng(seed)
    for _ in range(20):
        moved = y.copy()
        moved.flat[random.integers(y.size)] += random.choice([-2, -1, -0.5, 1e-8, 1e-5, 0.25, 1])
        ours, theirs = program.check({"values": x, "recourse": moved}), whole.check({"values": np.append(x, moved)})
        assert len(ours.violations) == len(theirs.violations)
        assert ours.objective == pytest.approx(theirs.objective, abs=1e-12)


def test_only_what_varies_is_kept_for_each_scenario():
    program = farmer()
    assert {what: each.values.shape for what, each in program.varying.items()} == {"technology": (3, 3)}
    sparse = TwoStage(FIRST, [1, 2], [[1]], [scipy.sparse.csr_array([[a, 1.0]]) for a in (0, 2)], [[3], [3]])
    assert list(sparse.varying) == ["recourse"]
    assert sparse.by_scenario("recourse").tolist() == [[0, 1], [2, 1]]


def test_a_violation_names_its_scenario():
    verdict = farmer().check({"values": {"wheat": 90, "corn": 100}, "recourse": np.zeros((3, 6))})
    assert verdict.violations == ("scenario 2: row s_0 is 180, below its limit 200",)


@pytest.mark.parametrize("engine", ["auto", "highs", "decomposition"])
def test_the_farmer_gets_the_published_plan(engine):
    result = solve(farmer(), engine=engine)
    assert result.objective == pytest.approx(-108390)
    assert result.solution["values"] == pytest.approx({"wheat": 170, "corn": 80, "beets": 250}, abs=0.05)


def test_a_start_without_recourse_is_completed():
    values = []
    start = {"values": {"wheat": 120, "corn": 80, "beets": 300}}
    solve(farmer(), start=start, callback=lambda progress: values.append(progress.objective))
    assert any(value == pytest.approx(-107240, rel=1e-3) for value in values)  # the plan for the mean yields


def test_the_step_of_the_objective_counts_the_probabilities():
    first = Model([1], [], [], integer=True)
    for cost, integer, step in ([3], True, 0.25), ([[4], [2]], True, 0.5), ([3], False, 0), ([[0], [2]], False, 0):
        program = TwoStage(first, cost, [[1]], [[1]], [1], probability=[0.25, 0.75], integer=integer)
        assert two_stage_objective(program).step == step


@pytest.mark.parametrize("ending", [".json", ".h5"])
def test_instances_are_read_as_they_were_written(ending, tmp_path):
    for seed in range(12):
        program, whole, _ = random_program(seed)
        write(program, tmp_path / f"{seed}{ending}")
        again = read(tmp_path / f"{seed}{ending}")
        assert_same_numbers(again._linear(), whole.linear)
        assert again._fingerprint() == program._fingerprint()
    stored = read(SAMPLES / f"two-stage-v3{ending}")
    assert_same_numbers(stored._linear(), farmer()._linear())
    assert stored.recourse_names == farmer().recourse_names


@pytest.mark.parametrize("ending", [".json", ".csv"])
def test_solutions_and_traces_hold_every_scenario(ending, tmp_path):
    program, path = farmer(), tmp_path / f"plan{ending}"
    result = solve(program, engine="highs", trace=tmp_path / "run.h5")
    write_solution(path, program, result.solution, result.summary())
    for solution in read_solution(path, program), load_trace(tmp_path / "run.h5").solution:
        verdict = program.check(solution)
        assert verdict.feasible and verdict.objective == pytest.approx(result.objective)
    assert program.check(read_solution(SAMPLES / "two-stage-solution-v1.json", program)).feasible


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first": [1]}, "should be a Model"),
        ({"q": [[1], [2]], "h": [[1], [2], [3]]}, "2 in q, 3 in h"),
        ({"h": [[1], [2]], "probability": [1]}, "2 in h, 1 in probability"),
        ({"probability": [2, 3]}, "add up to 5"),
        ({"probability": [1.5, -0.5]}, r"probability\[1\] is -0.5"),
        ({"T": [[1, 2]]}, "T should be 1 by 1"),
        ({"W": [[[1]], [[np.nan]]]}, r"W\[1\]\[0\]\[0\] is nan"),
        ({"T": scipy.sparse.eye_array(2)}, r"T has shape \(2, 2\)"),
        ({"lower": [[0], [np.inf]]}, r"lower\[1\]\[0\] is inf"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(InputError, match=message):
        TwoStage(**{"first": FIRST, "q": [1], "T": [[1]], "W": [[1]], "h": [1]} | change)


def test_a_damaged_file_is_refused(tmp_path):
    fields = json.loads((SAMPLES / "two-stage-v3.json").read_text())
    for key, value in ("varying_technology_row", [0, 1, 3]), ("probability", [0.5, 0.5]), ("second_upper", [1]):
        (tmp_path / "bad.json").write_text(json.dumps(fields | {key: value}))
        with pytest.raises(InputError, match="bad.json: .*(varying_technology|second_)"):
            read(tmp_path / "bad.json")


def test_linking_variables_are_named_or_numbered_and_stored(tmp_path):
    arrays = [1, 1, 1], [[1, 1, 0], [0, 1, 1]], [1, 1]
    model = Model(*arrays, names=["a", "b", "c"], linking_variables=["c", 1])
    for name in "m.json", "m.h5":
        write(model, tmp_path / name)
        assert read(tmp_path / name).linear.linking_variables.tolist() == [1, 2]
    for wrong, message in (["d"], "no variable 'd'"), ([3], "outside 0 to 2"), ([True, False, True], "not True"):
        with pytest.raises(InputError, match=message):
            Model(*arrays, linking_variables=wrong)
