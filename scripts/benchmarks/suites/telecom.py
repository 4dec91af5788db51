"""Benchmarks of telecom plans and proofs."""

import sys
from pathlib import Path
from typing import Any

from accpm_sparse import solve
from accpm_sparse.studies.tables import markdown as table

from ..harness import Bench, percent, seconds, shown
from ..instances import telecom

_SEEDS = (1, 2, 3)
_COLUMNS = ("status", "best", "bound", "gap", "first plan", "seconds", "MB")


def _row(r: Any) -> tuple[Any, ...]:
    values = r.get("objective"), r.get("bound"), percent(r.get("gap"))
    return r["status"], *values, r.get("first_solution"), r.get("seconds"), r["megabytes"]


def _plans(bench: Bench, cells: int, limit: float, gap: float) -> str:
    settings = {"time_limit": limit, "threads": 2, "gap": gap}
    found = bench.run({seed: ("ours", {"instance": telecom(cells, seed=seed), **settings}) for seed in _SEEDS})
    return table((f"{cells:,} cells, seed", *_COLUMNS), [(seed, *_row(r)) for seed, r in found.items()])


def peers(bench: Bench, cells: int = 10_000, limit: float = 60) -> str:
    """Within the limit HiGHS does not leave its root LP, which takes one core."""
    instances = {"HiGHS": telecom(cells), "HiGHS, no interference": telecom(cells, load=0)}
    settings = {"time_limit": limit, "threads": 2, "gap": 0.0025}
    found = bench.run({name: ("highs", {"instance": each, **settings}) for name, each in instances.items()}, busy=1)
    return table((f"{cells:,} cells", *_COLUMNS), [(name, *_row(r)) for name, r in found.items()])


def threads(bench: Bench, cells: int = 1_000_000) -> str:
    settings = {"instance": telecom(cells), "time_limit": 600, "gap": 0.005}
    one, two = (bench.run({count: ("ours", settings | {"threads": count})})[count] for count in (1, 2))
    rows = table((f"{cells:,} cells, threads", *_COLUMNS), [(1, *_row(one)), (2, *_row(two))])
    return f"{rows}\n\nRatio: {one['seconds'] / two['seconds']:.2f}."


def enumeration(bench: Bench, count: int = 2000) -> str:
    """The tests' small instances, a third of them with side constraints, against every assignment."""
    sys.path.append(str(Path(__file__).parents[3] / "tests"))
    from helpers import random_telecom, telecom_optimum

    heavy = feasible = wrong = passed = seed = 0
    while heavy < count:
        plan, seed = random_telecom(seed, 5, 7, wishes=seed % 3 == 0), seed + 1
        if plan.bandwidth > 100:
            continue
        heavy, truth, result = heavy + 1, telecom_optimum(plan), solve(plan)
        wrong += result.status != ("infeasible" if truth is None else "optimal")
        if truth is not None:
            feasible += 1
            wrong += result.status == "optimal" and abs(result.objective - truth) > 2e-6 * truth
            passed += solve(plan, bound_only=True).bound > truth + 1e-9 * (1 + truth)
    return table(
        ("instances", "feasible", "wrong answers", "bounds above the optimum"), [(heavy, feasible, wrong, passed)]
    )


def telecom_bound(bench: Bench) -> str:
    sizes, cap = (4000, 10_000, 40_000, 100_000), 60.0
    jobs = {
        n: ("ours", {"instance": telecom(n, load=0), "bound_only": True, "gap": 1e-4, "time_limit": cap}) for n in sizes
    }
    loose = {"simplex": {}, "ipx": {"ipm_optimality_tolerance": 1e-4}, "hipo": {"ipm_optimality_tolerance": 1e-4}}
    lp = {"instance": telecom(40_000, load=0), "time_limit": cap, "relaxed": True, "run_crossover": "off"}
    methods = loose | {"pdlp": {"pdlp_optimality_tolerance": 1e-4, "kkt_tolerance": 1e-4}}
    found = bench.run(jobs) | bench.run(
        {name: ("highs", lp | {"solver": name} | more) for name, more in methods.items()}
    )
    rows: list[tuple[Any, ...]] = [
        (f"accpm, {n:,} cells", f"{found[n]['bound']:.2f}", shown(found[n], 600), found[n]["megabytes"]) for n in sizes
    ]
    for name in methods:
        record = found[name]
        rows.append(
            (
                f"HiGHS {name}, 40,000 cells",
                record.get("bound") and f"{record['bound']:.2f}",
                shown(record, cap),
                record["megabytes"],
            )
        )
    ratio = min(seconds(found[name], cap) for name in methods) / seconds(found[40_000], 600)
    return f"{table(('', 'bound', 'seconds', 'MB'), rows)}\n\nRatio to the best of HiGHS: {ratio:.1f}."


SUITES = {
    "telecom-bound": telecom_bound,
    "telecom-proofs": lambda bench: _plans(bench, 400, 60, 1e-6),
    "telecom-10k": lambda bench: _plans(bench, 10_000, 60, 0.0025),
    "telecom-100k": lambda bench: _plans(bench, 100_000, 300, 0.0025),
    "telecom-1m": lambda bench: _plans(bench, 1_000_000, 300, 0.005),
    "telecom-threads": threads,
    "telecom-peers": peers,
    "telecom-enumeration": enumeration,
}
