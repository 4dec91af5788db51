"""Benchmarks of reading and writing models."""

import tempfile
import time
from pathlib import Path

import accpm_generators
import highspy

import accpm_sparse as accpm
from accpm_sparse import read
from accpm_sparse.studies.tables import markdown as table

from ..harness import Bench, Record, isolated

_SIDE, _COMMODITIES = 20, 660  # a million variables
_CAP = 600.0  # seconds


def written(path: str) -> Record:
    model, write = accpm_generators.multicommodity(_SIDE, _COMMODITIES), accpm.write
    began = time.perf_counter()
    write(model, path, overwrite=True)
    return {"seconds": time.perf_counter() - began}


def read_by_us(path: str) -> Record:
    """With its .dec, which HiGHS does not read."""
    began = time.perf_counter()
    read(path)
    return {"seconds": time.perf_counter() - began}


def read_by_highs(path: str) -> Record:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    began = time.perf_counter()
    if highs.readModel(path) != highspy.HighsStatus.kOk:
        raise RuntimeError(f"HiGHS did not read {path}")
    return {"seconds": time.perf_counter() - began}


def reading(bench: Bench) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("mps", "lp"):
            path, jobs = Path(folder, f"flow.{kind}"), ("written", "read_by_us", "read_by_highs")
            wrote, ours, theirs = (isolated(f"suites.files.{job}", _CAP, path=str(path)) for job in jobs)
            seconds = wrote["seconds"], ours["seconds"], theirs["seconds"]
            rows.append((kind.upper(), path.stat().st_size / 1e6, *seconds, seconds[1] / seconds[2], ours["megabytes"]))
    return table(("1,003,200 variables", "file, MB", "write", "read", "HiGHS reads", "ratio", "our peak, MB"), rows)


SUITES = {"reading": reading}
