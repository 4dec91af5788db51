"""Benchmarks of whole processes: the first run with an empty cache, and a warm start."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import accpm_generators
from harness import table

import accpm_sparse as accpm

WORKED = Path(__file__).parents[1] / "data" / "worked"
COMMAND = ("-m", "accpm_sparse")
# Too large to interpret. A model is written without its blocks, which must then be detected.
FIRST_ROUNDS: list[tuple[str, dict[str, int]]] = [
    ("gap", {"agents": 80, "tasks": 1600}),
    ("lot_sizing", {"items": 500, "periods": 30}),
    ("facility_location", {"customers": 200}),
    ("multicommodity", {"side": 20, "commodities": 30}),
    ("colouring", {"vertices": 60}),
    ("unit_commitment", {"units": 100}),
    ("storage", {"homes": 500}),
    ("storage", {"homes": 10_000}),  # 269 MB of MPS
    ("telecom", {"cells": 10_000}),
    ("telecom", {"cells": 38_000}),  # about the most that go to the master, which waits for the first plan
]
_READING = {
    "highs": "import sys, highspy; highspy.Highs().readModel(sys.argv[1])",
    "scip": "import sys, pyscipopt; pyscipopt.Model().readProblem(sys.argv[1])",
}

# Reports when the first round begins and ends, and then interrupts the run that follows these lines.
_ONE_ROUND = """
import signal, time
from accpm_sparse.core.master import Master

def watched(*arguments, plain=Master._round):
    Master._round = plain
    print("round", time.time(), flush=True)
    plain(*arguments)
    print("round", time.time(), flush=True)
    signal.raise_signal(signal.SIGINT)

Master._round = watched
"""
_BY_COMMAND = "from accpm_sparse.cli.main import run; run()"
_BY_PYTHON = "import sys, accpm_sparse as accpm; accpm.solve(accpm.read(sys.argv[2]), verbose=True)"
_ON_ONE_CORE = f"import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); {_BY_COMMAND}"


def _environment(cache: str | None) -> dict[str, str]:
    """That of a user, whose modules have their bytecode from `pip` or from a first run."""
    ours = "ACCPM_COMPILE", "PYTHONDONTWRITEBYTECODE"
    plain = {name: value for name, value in os.environ.items() if name not in ours}
    return plain | ({"NUMBA_CACHE_DIR": cache} if cache else {})


def _first_round(path: Path, way: str, cold: bool = True) -> list[float]:
    """The seconds from the start of the process until the master's first round begins, and until it has ended."""
    with tempfile.TemporaryDirectory() as cache:
        began = time.time()
        printed = _process("-c", _ONE_ROUND + way, "solve", path, cache=cache if cold else None, check=False)[1].stdout
    return [float(line.split()[1]) - began for line in printed.splitlines() if line.startswith("round ")]


def _process(
    *arguments: Any, cache: str | None = None, check: bool = True
) -> tuple[float, subprocess.CompletedProcess[str]]:
    """The seconds that Python takes with these arguments, and its output."""
    began, environment = time.perf_counter(), _environment(cache)
    ended = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=check)
    return time.perf_counter() - began, ended


def _cold(*arguments: Any) -> tuple[float, subprocess.CompletedProcess[str]]:
    with tempfile.TemporaryDirectory() as cache:
        return _process(*arguments, cache=cache)


def _warm(*arguments: Any, repeats: int = 5) -> float:
    _process(*arguments)
    return statistics.median(_process(*arguments)[0] for _ in range(repeats))


def whole_processes(paths: Sequence[Path]) -> list[float]:
    """The median seconds of `accpm solve` on each. They take turns, so that no slow spell covers all runs of one."""
    turns = [[_process(*COMMAND, "solve", path)[0] for path in paths] for _ in range(6)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]


def peer_start(peer: str, path: Path) -> float:
    """What a peer's process takes besides solving: starting Python, importing the peer, reading an MPS file."""
    with tempfile.TemporaryDirectory() as folder:
        accpm.write(accpm.read(path), model := Path(folder, "model.mps"))
        return _warm("-c", _READING[peer], model, repeats=1)


def peer_reads(path: Path) -> list[float]:
    """The seconds that each peer takes to start and to read this file."""
    return [_process("-c", code, path)[0] for code in _READING.values()]


def reported(path: Path, flags: str) -> tuple[dict[str, Any], float]:
    """The result of `accpm solve`, and the seconds of that process."""
    whole, ended = _process(*COMMAND, "solve", path, "--json", *flags.split())
    return json.loads(ended.stdout), whole


def warm_start(bench: Any) -> str:
    imports = _warm("-c", "import numpy, scipy.sparse, numba")
    paths = bench.data / "gap" / "c05100", WORKED / "pt01.json", WORKED / "p01.json"
    rows = [(path.name, s, imports, s / imports) for path, s in zip(paths, whole_processes(paths), strict=True)]
    return table(("instance", "accpm solve (s)", "import numpy, scipy.sparse, numba (s)", "ratio"), rows)


def cold_start(bench: Any) -> str:
    worked = []
    for path in sorted(WORKED.glob("*.json")):
        seconds, ended = _cold(*COMMAND, "solve", path, "--json")
        assert json.loads(ended.stdout)["status"] == json.loads(path.read_text())["status"]
        worked.append(seconds)
    rows = []
    for family, sizes in FIRST_ROUNDS:
        with tempfile.TemporaryDirectory() as folder:
            problem = getattr(accpm_generators, family)(**sizes)
            accpm.write(problem, path := Path(folder, "model.mps" if problem.kind == "blocks" else "instance.h5"))
            path.with_suffix(".dec").unlink(missing_ok=True)
            begun, over = _first_round(path, _BY_COMMAND)
            python = _first_round(path, _BY_PYTHON)[0]
            alone = _first_round(path, _ON_ONE_CORE)[0] if hasattr(os, "sched_setaffinity") else None
            warm = min(_first_round(path, _BY_COMMAND, cold=False)[1] for _ in range(2))
            rows.append((family.replace("_", " "), str(problem), begun, python, alone, over, warm))
    first = f"The {len(worked)} worked examples take {min(worked):.2f} to {max(worked):.2f} s.\n\n"
    begins = "first round begins (s)", "from Python (s)", "on one core (s)"
    return first + table(("family", "instance", *begins, "ends (s)", "ends, warm (s)"), rows)


def warming(bench: Any) -> str:
    return f"`accpm warm` fills an empty cache in {_cold(*COMMAND, 'warm')[0]:.0f} s."


SUITES = {"start-warm": warm_start, "start-cold": cold_start, "start-warming": warming}
