"""Runs one measurement in a process of its own, with caps on time and memory, and prints tables."""

import importlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

Record = dict[str, Any]
_GRACE = 120.0  # seconds for starting up, reading and compiling, beyond the time cap


def isolated(job: str, cap: float, megabytes: float = 12_000, grace: float = _GRACE, **arguments: Any) -> Record:
    """Call `module.function(**arguments)` in a new process. A failure is a record too.

    Adds `megabytes`, the process's peak resident memory.
    """
    threads = str(arguments.get("threads", 1))
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
    command = [sys.executable, __file__, job, json.dumps(arguments)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=out, stderr=errors, env=environment)
        began, verdict, peak = time.monotonic(), "", 0.0
        try:
            while process.poll() is None and not verdict:
                time.sleep(0.05)
                peak = max(peak, _peak(process.pid))
                late = time.monotonic() - began > cap + grace
                verdict = "killed_memory" if peak > megabytes else "killed_time" if late else ""
        finally:
            process.kill()
            process.wait()
        out.seek(0)
        errors.seek(0)
        if verdict or process.returncode:
            cause = "".join(errors.read().strip().splitlines()[-1:])
            return {"status": verdict or "failed", "error": cause, "megabytes": peak}
        return dict(json.loads(out.read().splitlines()[-1]))


def _peak(pid: int) -> float:
    """Megabytes, where the system tells."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs)) if logs else math.nan


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Markdown."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
        return "none" if value is None else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


if __name__ == "__main__":
    module, function = sys.argv[1].split(".")
    record = getattr(importlib.import_module(module), function)(**json.loads(sys.argv[2]))
    print("\n" + json.dumps(record | {"megabytes": _peak(os.getpid())}))
