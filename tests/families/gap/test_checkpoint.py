"""A resumed search takes the turns that an unbroken one would."""

import io
import json

import accpm_generators
import h5py
import numpy as np
import pytest
from helpers import SAMPLES

from accpm_sparse import read, solve
from accpm_sparse.lagrangian.worker import TreeWorker


def stored(trace):
    with h5py.File(trace) as file:
        first, last = [0, *file["tree_ends/end"]][-2:]
        return dict(np.load(io.BytesIO(bytes(file["trees/data"][first:last]))))


def store(trace, arrays):
    np.savez(archive := io.BytesIO(), **arrays)
    with h5py.File(trace, "r+") as file:
        del file["trees/data"], file["tree_ends/end"]
        file["trees/data"], file["tree_ends/end"] = np.frombuffer(archive.getvalue(), np.uint8), [archive.tell()]


def test_it_takes_as_many_nodes(tmp_path):
    gap = accpm_generators.gap(10, 60, type="d", seed=6)
    whole = solve(gap)
    stopped = solve(gap, node_limit=whole.nodes // 2, trace=tmp_path / "run.h5")
    resumed = solve(gap, resume=tmp_path / "run.h5")
    assert (stopped.status, resumed.status, resumed.objective) == ("iteration_limit", "optimal", whole.objective)
    assert stopped.nodes + resumed.nodes == pytest.approx(whole.nodes, rel=0.05)


def test_an_open_search_of_version_1_goes_on_with_its_nodes_and_its_heuristics(tmp_path):
    gap, trace = read(SAMPLES / "open-search.json"), SAMPLES / "open-search-v1.h5"
    before = stored(trace)
    solve(gap, resume=trace, node_limit=1, trace=tmp_path / "run.h5")
    old, new = (json.loads(arrays["experience"].item()) for arrays in (before, stored(tmp_path / "run.h5")))
    assert "version" not in old and new["neighbourhoods"]["slack"] == old["neighbourhoods"]["slack"] == 14
    assert new["workers"][0][2] == pytest.approx(old["habits"][0][2], rel=0.1)  # a credit that starts 37% lower
    resumed = solve(gap, resume=trace)
    assert (resumed.status, resumed.objective, resumed.notices) == ("optimal", 3707, ())
    assert resumed.nodes < 0.7 * solve(gap).nodes


def test_its_heuristics_go_on_with_what_they_had_learnt(tmp_path, monkeypatch):
    gap, turns, improve = accpm_generators.gap(20, 100, type="d", seed=1), [], TreeWorker.improve
    monkeypatch.setattr(TreeWorker, "improve", lambda self: turns.append(improve(self)) or turns[-1])
    stopped = solve(gap, node_limit=1000, trace=tmp_path / "run.h5")
    experience, before = json.loads(stored(tmp_path / "run.h5")["experience"].item()), len(turns)
    assert experience["belief_settings"] and experience["neighbourhoods"]["assignment"]
    solve(gap, resume=tmp_path / "run.h5", node_limit=200)
    broken, turns[:] = turns[:], []
    solve(gap, node_limit=stopped.nodes + 400)
    assert len(broken) > before + 5 and broken == pytest.approx(turns[: len(broken)], rel=0.01)


@pytest.mark.parametrize("fault", ["absent", "not JSON", "too few shares", "no such agent", "another seed"])
def test_the_open_nodes_are_taken_up_without_the_rest(fault, tmp_path):
    gap, trace = accpm_generators.gap(7, 60, type="d", seed=5), tmp_path / "run.h5"
    whole = solve(gap)
    solve(gap, node_limit=whole.nodes // 2, trace=trace)
    arrays = stored(trace)
    if fault == "absent":
        del arrays["share"], arrays["experience"]
    elif fault == "not JSON":
        arrays["experience"] = b"{"
    elif fault == "too few shares":
        arrays["share"] = arrays["share"][:-1]
    elif fault == "no such agent":
        near = {"slack": 1, "size": 60, "bandit": [1, 1, 1], "failures": 0, "assignment": [7] * 60}
        arrays["experience"] = json.dumps(json.loads(arrays["experience"].item()) | {"neighbourhoods": near}).encode()
    store(trace, arrays)
    resumed = solve(gap, resume=trace, seed=int(fault == "another seed"))
    assert (resumed.status, resumed.objective, resumed.notices) == ("optimal", whole.objective, ())
    assert resumed.nodes < whole.nodes
