"""Benchmarks on the public GAP instances, and on huge generated ones."""

import csv
import itertools
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import accpm_sparse as accpm
from accpm_sparse.studies.tables import markdown as table

from ..harness import PEERS, Bench, geometric_mean, percent, seconds, shown
from ..instances import EXACT, sparse_gap

HARD = "d10100 d10200 d10400 c15900 e15900".split()


def _reference(bench: Bench, least: int = 0, most: int = 10**9) -> dict[str, float]:
    with (bench.data / "gap" / "reference.csv").open() as file:
        return {r["name"]: float(r["best_solution"]) for r in csv.DictReader(file) if least <= int(r["tasks"]) <= most}


def _jobs(bench: Bench, names: Any, solver: str, **arguments: Any) -> dict[Any, Any]:
    return {(name, solver): (solver, {"instance": str(bench.data / "gap" / name), **arguments}) for name in names}


def bound(bench: Bench) -> str:
    middle, large, cap = list(_reference(bench, 200, 400)), list(_reference(bench, 900)), 10.0
    found = bench.run(
        _jobs(bench, middle + large, "ours", bound_only=True)
        | _jobs(bench, middle, "column_generation", time_limit=cap)
    )
    rows = []
    for label, names in ("200 to 400", middle), ("900 or 1,600", large):
        ours = [found[name, "ours"] for name in names]
        times, rounds = [seconds(record, 600) for record in ours], [record["oracle_calls"] for record in ours]
        theirs = [seconds(found[name, "column_generation"], cap) for name in names if name in middle]
        ratio = geometric_mean(theirs) / geometric_mean(times) if theirs else ""
        spans = f"{min(rounds)} to {max(rounds)}", f"{min(times):.2g} to {max(times):.2g}"
        rows.append((label, len(names), *spans, geometric_mean(times), ratio))
    return table(("tasks", "files", "rounds", "seconds", "their geometric mean", "ratio to column generation"), rows)


def exact(bench: Bench) -> str:
    cap, best, jobs = 60.0, _reference(bench), dict[Any, Any]()
    for solver in ("ours", *PEERS):
        jobs |= _jobs(bench, EXACT, solver, time_limit=cap)
    found, rows = bench.run(jobs), []
    short = {key: job for key, job in jobs.items() if seconds(found[key], cap) < 3.0}  # one stall would decide these
    repeats = found, bench.run(short), bench.run(short)
    found |= {key: sorted((run[key] for run in repeats), key=lambda r: seconds(r, cap))[1] for key in short}
    for name in EXACT:
        assert found[name, "ours"]["objective"] == best[name]
        ratio = min(seconds(found[name, peer], cap) for peer in PEERS) / seconds(found[name, "ours"], cap)
        rows.append((name, *(shown(found[name, solver], cap) for solver in ("ours", *PEERS)), ratio))
    header, mean = (
        ("instance", "seconds", "HiGHS", "SCIP", "ratio to the better"),
        geometric_mean(float(r[4]) for r in rows),
    )
    return f"{table(header, rows)}\n\nGeometric mean of the ratios: {mean:.1f}."


def hard(bench: Bench) -> str:
    found = bench.run(_jobs(bench, HARD, "ours", time_limit=600, threads=2))
    rows = [
        (name, r["status"], f"{r['objective']:.0f}", f"{r['nodes']:,}", r["seconds"]) for (name, _), r in found.items()
    ]
    return table(("instance", "status", "objective", "nodes", "seconds"), rows)


def large(bench: Bench) -> str:
    best, rows = _reference(bench, 900), []
    for (name, _), r in bench.run(_jobs(bench, best, "ours", time_limit=60, threads=2)).items():
        values = (f"{value:.0f}" for value in (best[name], r["objective"], r["bound"]))
        rows.append((name, *values, r["first_solution"], shown(r, 60)))
    return table(("instance", "best known", "ours", "our bound", "first solution (s)", "proof (s)"), rows)


def huge(bench: Bench, tasks: int = 100_000) -> str:

    instances = {}
    for seed in (1, 2):
        dense = {"family": "gap", "agents": 200, "tasks": tasks // 5, "type": "d", "seed": seed}
        instances[f"dense d, 200 × {tasks // 5:,}", seed] = dense
        instances |= {
            (f"sparse {kind}, {tasks:,} tasks", seed): sparse_gap(tasks, type=kind, seed=seed) for kind in "cd"
        }
    settings = {"time_limit": 60, "threads": 2, "gap": 1e-3, "warm_up": 0}
    found = bench.run({key: ("ours", {"instance": instances[key], **settings}) for key in sorted(instances)})
    rows = [
        (*key, r["status"], percent(r["gap"]), r["first_solution"], r["seconds"], r["megabytes"])
        for key, r in found.items()
    ]
    return table(("instance", "seed", "status", "gap", "first solution at (s)", "seconds", "MB"), rows)


def resumed(bench: Bench, names: Sequence[str] = ("e10200", "d10100", "d10400")) -> str:
    rows = []
    for name in names:
        gap = accpm.read(bench.data / "gap" / name)
        whole = accpm.solve(gap)
        with tempfile.TemporaryDirectory() as folder:
            first = accpm.solve(gap, node_limit=whole.nodes // 2, trace=Path(folder, "run.h5"))
            second = accpm.solve(gap, resume=Path(folder, "run.h5"))
        assert (first.status, second.status, second.objective) == ("iteration_limit", "optimal", whole.objective)
        rows.append((name, whole.nodes, first.nodes, second.nodes, (first.nodes + second.nodes) / whole.nodes))
    return table(("instance", "nodes in one run", "before the stop", "after it", "ratio"), rows)


def cluster(bench: Bench, cutoffs: Sequence[tuple[str, int]] = (("d10200", 12429), ("d20200", 12233))) -> str:
    """Proofs that no solution reaches a cutoff. Their trees are the same whoever searches them, and need no luck."""
    rows = []
    for (name, cutoff), kind in itertools.product(cutoffs, ("threads", "workers")):
        job = {"instance": str(bench.data / "gap" / name), "cutoff": cutoff, "warm_up": 0}
        found = bench.run({count: ("ours", job | {kind: count}) for count in (1, 2)}, busy=2)
        one, two = found[1], found[2]
        assert {one["status"], two["status"]} <= {"cutoff", "optimal"}
        rows.append((name, kind, f"{two['nodes']:,}", one["seconds"], two["seconds"], one["seconds"] / two["seconds"]))
    return table(("instance", "on", "nodes", "one (s)", "two (s)", "ratio"), rows)


SUITES: dict[str, Callable[[Any], str]] = {
    "gap-bound": bound,
    "gap-exact": exact,
    "gap-hard": hard,
    "gap-large": large,
    "gap-huge": huge,
    "gap-resumed": resumed,
    "gap-cluster": cluster,
}
