"""Benchmarks on generated instances: the telecom bound beside HiGHS, and the cost of a trace."""

from typing import Any

from gap_suites import seconds, shown
from harness import table


def telecom(cells: int, **more: Any) -> dict[str, Any]:
    return {"family": "telecom", "cells": cells, "seed": 1, **more}


def sparse_gap(tasks: int, **more: Any) -> dict[str, Any]:
    return {"family": "gap", "agents": tasks // 20, "tasks": tasks, "eligible": 8, "seed": 1, **more}


def telecom_bound(bench: Any) -> str:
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
    rows = [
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


def trace_cost(bench: Any) -> str:
    runs: dict[str, dict[str, Any]] = {
        "d10400": {"instance": str(bench.data / "gap" / "d10400")},
        "d10400, bound only": {"instance": str(bench.data / "gap" / "d10400"), "bound_only": True},
        "10,000 cells to 1%": {"instance": telecom(10_000), "gap": 0.01},
    }
    found = bench.run(
        {
            (name, trace, k): ("ours", run | {"trace": trace})
            for name, run in runs.items()
            for k in range(2)
            for trace in (False, True)
        }
    )
    best = {name: [min(found[name, trace, k]["seconds"] for k in range(2)) for trace in (False, True)] for name in runs}
    return table(("", "seconds", "with a trace", "ratio"), [(name, a, b, b / a) for name, (a, b) in best.items()])


SUITES = {
    "telecom-bound": telecom_bound,
    "trace-cost": trace_cost,
}
