"""What only large or long searches use: cores, belief propagation, stored trees and clusters."""

import json
import os
import signal

import accpm_generators
import h5py
import numpy as np
import pytest
from helpers import gap_optimum, random_gap

from accpm_sparse import Gap, load_trace, read, solve, write
from accpm_sparse.cli.main import main
from accpm_sparse.families.gap import oracle
from accpm_sparse.families.gap import solve as family
from accpm_sparse.families.gap.pairs import pairs_of


@pytest.fixture(scope="module")
def hard():
    """An instance whose tree has over a thousand nodes, and the result of a plain run."""
    gap = accpm_generators.gap(7, 60, type="d", seed=5)
    return gap, solve(gap)


@pytest.mark.parametrize("kind, jitter", [("c", 0), ("d", 0), ("e", 0.3)])
def test_knapsacks_on_cores_are_as_good_as_on_all_items(kind, jitter, monkeypatch):
    gap, random = accpm_generators.gap(6, 300, type=kind, seed=1), np.random.default_rng(0)
    gap.resource += jitter * random.random(len(gap.resource))
    on_cores, on_all, u = (
        *(oracle.KnapsackOracle(pairs_of(gap)) for _ in range(2)),
        solve(gap, bound_only=True).multipliers,
    )
    for step in [0.01] * 20 + [0.3] * 10 + [30] * 5:
        u = u + step * random.normal(size=len(u))
        monkeypatch.setattr(oracle, "_WORTH_A_CORE", np.inf)
        truth = on_all(u).bound
        monkeypatch.setattr(oracle, "_WORTH_A_CORE", 0)
        answer = on_cores(u)
        assert answer.bound == pytest.approx(truth, rel=1e-12)
        assert answer.cuts.cost.sum() + u.sum() - u[answer.cuts.rows.column].sum() == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize(
    "sizes, fractional",
    [
        ({"agents": 30, "tasks": 2500, "type": "d"}, False),
        ({"agents": 150, "tasks": 3000, "type": "d", "eligible": 8}, False),
        ({"agents": 150, "tasks": 3000, "type": "c", "eligible": 8}, True),
    ],
)
def test_a_large_instance_is_nearly_solved_before_any_node(sizes, fractional):
    gap = accpm_generators.gap(**sizes, seed=1)
    if fractional:
        resource = gap.resource * np.random.default_rng(0).uniform(0.9, 1, len(gap.resource))
        gap = Gap.from_pairs(gap.agent, gap.task, gap.cost, resource, gap.capacity)
    result = solve(gap, gap=0.003, node_limit=1)
    assert (result.status, result.nodes) == ("gap_limit", 0)


def test_awkward_instances_keep_their_optima_with_every_method_for_large_ones(monkeypatch):
    monkeypatch.setattr(family, "_EARLY_PAIRS", 0)
    monkeypatch.setattr(family, "_SWEEPS", 60)
    monkeypatch.setattr(oracle, "_WORTH_A_CORE", 0)
    for seed in range(2000, 2040):
        gap = random_gap(seed, most_agents=6, most_tasks=25)
        truth, result = gap_optimum(gap), solve(gap)
        assert result.status == ("infeasible" if truth is None else "optimal"), seed
        assert truth is None or result.objective == pytest.approx(truth, rel=2e-6, abs=1e-8 * np.abs(gap.cost).max())


def test_a_search_that_is_stopped_halfway_goes_on_where_it_was(hard, tmp_path):
    (gap, whole), first, second = hard, tmp_path / "first.h5", tmp_path / "second.h5"
    stopped = solve(gap, node_limit=whole.nodes // 2, trace=first)
    solve(gap, resume=first, time_limit=0, trace=second)  # a run that never reaches its tree passes the old one on
    resumed = solve(gap, resume=second)
    assert (stopped.status, resumed.status, resumed.objective) == ("iteration_limit", "optimal", whole.objective)
    assert stopped.nodes + resumed.nodes <= 1.2 * whole.nodes and not resumed.notices


def test_a_tree_from_a_run_with_a_cutoff_proves_nothing_beyond_it(hard, tmp_path):
    gap, whole = hard
    bound = solve(gap, node_limit=1).bound
    stopped = solve(
        gap, cutoff=whole.objective - 1, callback=lambda now: now.nodes and now.bound > bound, trace=tmp_path / "run.h5"
    )
    assert stopped.status == "interrupted"
    resumed = solve(gap, resume=tmp_path / "run.h5")
    assert (resumed.status, resumed.objective) == ("optimal", whole.objective)


def test_a_damaged_tree_is_begun_again(tmp_path):
    gap = accpm_generators.gap(5, 60, type="d", seed=1)
    assert solve(gap, node_limit=1, trace=tmp_path / "run.h5").status == "iteration_limit"
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file["trees/data"][-700:-600] = 7
    resumed = solve(gap, resume=tmp_path / "run.h5")
    assert resumed.objective == solve(gap).objective and "starts again" in resumed.notices[0]


def test_the_solution_file_is_written_while_the_search_goes_on(hard, tmp_path, monkeypatch):
    monkeypatch.setattr("accpm_sparse.trace.keeper._SECONDS", 0.01)
    monkeypatch.setattr("accpm_sparse.cli.solve._write_outputs", lambda *given: None)  # as if it were killed
    write(hard[0], instance := tmp_path / "hard.json")
    main(["solve", str(instance), "--solution", str(tmp_path / "plan.json"), "--node-limit", "500", "--quiet"])
    plan = json.loads((tmp_path / "plan.json").read_text())
    verdict = read(instance).check(plan)
    assert verdict.feasible and (plan["status"], plan["objective"]) == ("running", verdict.objective)


def test_a_tree_on_a_cluster_gives_the_same_optimum_when_a_worker_is_killed(hard, tmp_path):
    pytest.importorskip("distributed")
    from accpm_sparse.pricing.batch.local_cluster import local_cluster

    (gap, whole), killed = hard, []
    with local_cluster(2) as cluster:

        def kill_one(progress):
            if progress.nodes > whole.nodes // 10 and not killed:
                killed.append(os.kill(cluster.workers[0].pid, signal.SIGKILL))

        spread = solve(gap, scheduler=cluster.scheduler_address, callback=kill_one, trace=tmp_path / "run.h5")
    assert killed and (spread.status, spread.objective, spread.notices) == ("optimal", whole.objective, ())
    assert load_trace(tmp_path / "run.h5").nodes["bound"].max() <= whole.objective
