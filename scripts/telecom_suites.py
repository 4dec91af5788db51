"""Benchmarks of telecom plans and proofs."""

from typing import Any

from gap_suites import percent
from harness import table
from large_suites import telecom


def _plans(bench: Any, cells: int, limit: float, gap: float) -> str:
    settings = {"time_limit": limit, "threads": 2, "gap": gap}
    found = bench.run({"accpm": ("ours", {"instance": telecom(cells), **settings})})
    # Within these limits HiGHS does not leave its root LP, which takes one core.
    peers = {"HiGHS": telecom(cells), "HiGHS, no interference": telecom(cells, load=0)}
    found |= bench.run({name: ("highs", {"instance": each, **settings}) for name, each in peers.items()}, busy=1)
    rows = [
        (name, r["status"], r.get("objective"), r.get("bound"), percent(r.get("gap")), r.get("seconds"), r["megabytes"])
        for name, r in found.items()
    ]
    return table((f"{cells:,} cells", "status", "best", "bound", "gap", "seconds", "MB"), rows)


SUITES = {
    "telecom-10k": lambda bench: _plans(bench, 10_000, 60, 0.01),
    "telecom-100k": lambda bench: _plans(bench, 100_000, 600, 0.015),
}
