"""Benchmarks on general models."""

import tempfile
from pathlib import Path

import accpm_sparse as accpm
from accpm_sparse.studies.tables import markdown as table

from ..harness import Bench, geometric_mean, seconds, shown
from ..instances import EXACT


def structured(bench: Bench) -> str:
    """With `auto`, beside HiGHS."""
    slow = sorted(Path(__file__).parents[3].glob("tests/cases/slow/*.lp"))
    files = sorted(p for p in (bench.data / "structured").iterdir() if p.suffix in (".lp", ".mps")) + slow
    netlib = sorted((bench.data / "netlib").glob("*.mps.gz"))
    ours = bench.run({p: ("ours", {"instance": str(p), "time_limit": 60.0}) for p in files + netlib})
    highs = bench.run({p: ("highs", {"instance": str(p), "time_limit": 10.0, "gap": 1e-6}) for p in ours})
    used = {p: seconds(ours[p], 60.0) / (2 * seconds(highs[p], 10.0) + 1) for p in ours}
    worst = max(netlib, key=used.__getitem__)
    rows = [
        (
            p.name + f", the worst of {len(netlib)} Netlib LPs" * (p == worst),
            ours[p]["engine"],
            shown(ours[p], 60.0),
            shown(highs[p], 10.0),
            used[p],
        )
        for p in (*files, worst)
    ]
    return table(("model", "engine", "seconds", "HiGHS", "share of twice that plus a second"), rows)


def exported(bench: Bench) -> str:
    with tempfile.TemporaryDirectory() as folder:
        jobs = {}
        for name in EXACT:
            accpm.write(accpm.read(bench.data / "gap" / name), Path(folder, f"{name}.mps"))
            Path(folder, f"{name}.dec").unlink()
            for form, path in (("native", bench.data / "gap" / name), ("model", Path(folder, f"{name}.mps"))):
                jobs[name, form] = "ours", {"instance": str(path), "time_limit": 60}
        found = bench.run(jobs)
    ratios = [seconds(found[name, "model"], 60) / seconds(found[name, "native"], 60) for name in EXACT]
    return table(("files", "mean ratio", "largest ratio"), [(len(ratios), geometric_mean(ratios), max(ratios))])


def flows(bench: Bench) -> str:
    instance, cap = {"family": "multicommodity", "side": 20, "commodities": 660, "seed": 1}, 45.0
    jobs = {"accpm": ("ours", {"instance": instance, "gap": 1e-5, "time_limit": cap, "engine": "decomposition"})}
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


SUITES = {"structured": structured, "exported-gap": exported, "multicommodity": flows}
