"""Benchmarks on general models and on users' own blocks."""

import tempfile
from pathlib import Path
from typing import Any

from gap_suites import PEERS, seconds, shown
from harness import table

import accpm_sparse as accpm


def structured(bench: Any) -> str:
    files, cap = sorted(p for p in (bench.data / "structured").iterdir() if p.suffix in (".lp", ".mps")), 60.0
    solvers = ("ours", *PEERS)
    found = bench.run(
        {(p.name, solver): (solver, {"instance": str(p), "time_limit": cap}) for p in files for solver in solvers}
    )
    rows = [
        (
            p.name,
            found[p.name, "ours"].get("objective"),
            found[p.name, "ours"].get("bound"),
            *(shown(found[p.name, s], cap) for s in solvers),
        )
        for p in files
    ]
    return table(("model", "best", "bound", "seconds", "HiGHS", "SCIP"), rows)


def exported(bench: Any) -> str:
    names = "c10400", "d10200", "d10400", "e40400", "d15900", "e201600"
    with tempfile.TemporaryDirectory() as folder:
        jobs = {}
        for name in names:
            accpm.write(accpm.read(bench.data / "gap" / name), Path(folder, f"{name}.mps"))
            for form, path in (("native", bench.data / "gap" / name), ("model", Path(folder, f"{name}.mps"))):
                jobs[name, form] = "ours", {"instance": str(path), "bound_only": True, "time_limit": 60}
        found = bench.run(jobs)
    pairs = [(name, found[name, "native"], found[name, "model"]) for name in names]
    rows = [
        (name, f"{abs(b['bound'] / a['bound'] - 1):.0e}", a["seconds"], b["seconds"], b["seconds"] / a["seconds"])
        for name, a, b in pairs
    ]
    return table(("instance", "bounds differ by", "as a GAP", "as a model", "ratio"), rows)


def flows(bench: Any) -> str:
    instance, cap = {"family": "multicommodity", "side": 20, "commodities": 660, "seed": 1}, 45.0
    jobs = {"accpm": ("ours", {"instance": instance, "gap": 1e-5, "time_limit": cap})}
    loose = {"ipm_optimality_tolerance": 1e-5, "pdlp_optimality_tolerance": 1e-5, "run_crossover": "off"}
    for method in ("simplex", "ipx", "hipo", "pdlp"):
        jobs[f"HiGHS {method}"] = "highs", {"instance": instance, "time_limit": cap, "solver": method, **loose}
    found = bench.run(jobs)
    ratio = min(seconds(record, cap) for name, record in found.items() if name != "accpm") / seconds(
        found["accpm"], cap
    )
    rows = [(name, r["status"], r.get("objective"), shown(r, cap)) for name, r in found.items()]
    header = "1,003,200 variables", "status", "objective", "seconds"
    return f"{table(header, rows)}\n\nRatio to the best of HiGHS: {ratio:.1f}."


def workers(bench: Any) -> str:
    found = {count: bench.run({count: ("slow_blocks", {"workers": count})})[count] for count in (1, 2)}
    rows = [(count, r["oracle_calls"], r["seconds"], found[1]["seconds"] / r["seconds"]) for count, r in found.items()]
    return table(("workers", "rounds", "seconds", "speed-up"), rows)


SUITES = {"structured": structured, "exported-gap": exported, "multicommodity": flows, "workers": workers}
