"""One measurement in a process of its own, with caps on time and memory."""

import json
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..support.processes import start_python

Measured = dict[str, Any]
GRACE = 120.0  # seconds for starting up, reading and compiling, beyond a time cap


def supervised(
    arguments: Sequence[str], seconds: float, megabytes: float, threads: int = 1, stop: Callable[[], bool] = bool
) -> Measured:
    """Run Python with these arguments, and return what it gave to `hand_back`. A failure is a record too."""
    environment = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+", errors="replace") as errors:
        process = start_python(arguments, environment, stdout=out, stderr=errors)
        began, verdict, peak = time.monotonic(), "", 0.0
        try:
            while process.poll() is None and not verdict:
                time.sleep(0.05)
                peak = max(peak, _peak(process.pid))
                late = time.monotonic() - began > seconds
                verdict = "killed_memory" if peak > megabytes else "killed_time" if late else "interrupted" * stop()
        finally:
            process.kill()
            process.wait()
        out.seek(0)
        errors.seek(0)
        if verdict or process.returncode:
            cause = "".join(errors.read().strip().splitlines()[-1:])
            return {"status": verdict or "failed", "error": cause, "megabytes": peak}
        return dict(json.loads(out.read().splitlines()[-1]))


def hand_back(record: Measured) -> None:
    """The supervised process's last act. It adds `megabytes`, its peak resident memory."""
    print("\n" + json.dumps(record | {"megabytes": _peak(os.getpid())}))


def _peak(pid: int) -> float:
    """Megabytes, where the system tells."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)
