"""The whole `accpm solve` process beside the solver's share of it, for jobs from each family's tables."""

import tempfile
from pathlib import Path
from typing import Any

from field_suites import CAP, GAP, SEEDS, models
from harness import table
from large_suites import sparse_gap, telecom
from solvers import load
from start_suites import peer_reads, reported

import accpm_sparse as accpm


def field(bench: Any) -> str:
    rows, flags = [], f"--engine decomposition --gap {GAP} --time-limit {CAP}"
    for (name, seed), instance in models(bench).items():
        if seed == SEEDS[0]:
            with tempfile.TemporaryDirectory() as folder:
                accpm.write(load(instance), path := Path(folder, "model.mps"))
                result, whole = reported(path, flags)
                rows.append((name, result["status"], result["seconds"], whole, *peer_reads(path)))
    return table(("model", "status", "seconds", "whole process", "HiGHS's start and reading", "SCIP's"), rows)


def families(bench: Any) -> str:
    commodities = {"family": "multicommodity", "side": 20, "commodities": 660, "seed": 1}
    grid, two = {"family": "flow", "side": 47, "dimensions": 3, "seed": 1}, "--threads 2"
    jobs: dict[str, tuple[Any, str]] = {
        "p2050-1": (bench.data / "structured" / "p2050-1.txt.lp", ""),
        "flow LP, 1,003,200 variables": (commodities, "--gap 1e-5 --engine decomposition"),
        "flow, 103,823 nodes": (grid, "--gap 1e-5 --bound-only --linear-solver cg-amg"),
        "d10400": (bench.data / "gap" / "d10400", two),
        "e801600": (bench.data / "gap" / "e801600", two),
        "sparse GAP, type c, 100,000 tasks": (sparse_gap(100_000, type="c"), f"--gap 1e-3 {two}"),
        "telecom, 400 cells": (telecom(400), two),
        "telecom, 10,000 cells": (telecom(10_000), f"--gap 0.0025 {two}"),
        "telecom, 1,000,000 cells": (telecom(1_000_000), f"--gap 0.005 {two}"),
    }
    rows = []
    for name, (instance, flags) in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            if not isinstance(path := instance, Path):
                accpm.write(load(instance), path := Path(folder, "instance.h5"))
            result, whole = reported(path, f"{flags} --time-limit 300")
        rows.append((name, result["status"], result["seconds"], whole))
    return table(("job", "status", "seconds", "whole process"), rows)


SUITES = {"field-processes": field, "processes": families}
