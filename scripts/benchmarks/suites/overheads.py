"""What a trace costs, and what Dask workers gain."""

from typing import Any

from accpm_sparse.studies.tables import markdown as table

from ..harness import Bench
from ..instances import telecom


def trace_cost(bench: Bench) -> str:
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


def workers(bench: Bench) -> str:
    found = {count: bench.run({count: ("slow_blocks", {"workers": count})})[count] for count in (1, 2)}
    rows = [(count, r["oracle_calls"], r["seconds"], found[1]["seconds"] / r["seconds"]) for count, r in found.items()]
    return table(("workers", "rounds", "seconds", "speed-up"), rows)


SUITES = {"trace-cost": trace_cost, "workers": workers}
