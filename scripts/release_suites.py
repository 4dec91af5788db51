"""This checkout beside an earlier one, which `--release DIR` names. Its dependencies must be installed too."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import accpm_generators
from harness import table

import accpm_sparse as accpm

HERE, CAP = Path(__file__).parents[1], 300


def _seconds(checkout: Path, *arguments: Any) -> float:
    """The solver's seconds for `accpm solve`, after a short run that compiles the kernels."""
    command = [sys.executable, "-m", "accpm_sparse", "solve", *map(str, arguments), "--json", "--time-limit"]
    for limit in (2, CAP):
        ended = subprocess.run([*command, str(limit)], cwd=checkout, capture_output=True, timeout=2 * CAP)
    result = json.loads(ended.stdout)
    assert result["status"] in ("optimal", "converged"), (checkout, arguments, result["status"])
    return result["seconds"]


def release(bench: Any) -> str:
    if bench.release is None:
        sys.exit("This suite needs --release DIR.")
    with tempfile.TemporaryDirectory() as folder:
        jobs: dict[str, tuple[Any, ...]] = {}
        for seed in (1, 2):
            accpm.write(accpm_generators.telecom(10_000, seed=seed), path := Path(folder, f"{seed}.h5"))
            jobs[f"the bound of 10,000 cells to 1e-6, seed {seed}"] = path, "--bound-only", "--gap=1e-6", "--threads=1"
        hard = (bench.data / "gap" / "d10200").resolve()
        for seed in (0, 1, 2):  # both searches need luck to meet the optimum
            jobs[f"the proof of d10200 on two threads, seed {seed}"] = hard, "--threads", 2, "--seed", seed
        rows = [(name, _seconds(bench.release, *job), _seconds(HERE, *job)) for name, job in jobs.items()]
    return table(("", "the release (s)", "now (s)", "ratio"), [(*row, row[1] / row[2]) for row in rows])


SUITES = {"release": release}
