"""accpm warm"""

import subprocess
import sys
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor, as_completed

from ..support.cores import available
from ..support.errors import InputError
from ..support.jit import cache_folder
from .samples import SAMPLES


def run(given: Namespace) -> int:
    if given.workers is not None and given.workers < 1:
        raise InputError(f"--workers must be at least 1, not {given.workers}")
    if cache_folder() is None:
        raise InputError("no cache of kernels can be written; set NUMBA_CACHE_DIR to a folder that can")
    wanted = [name for name, (family, _) in SAMPLES.items() if given.only is None or family in (given.only, None)]
    began, failures = time.perf_counter(), 0
    pool = ThreadPoolExecutor(given.workers or available())
    try:
        print("compiling the kernels that are not in the cache; all of them take a few minutes", file=sys.stderr)
        jobs = {pool.submit(_run_sample, name): name for name in wanted}
        for done, job in enumerate(as_completed(jobs), 1):
            cause = job.result()
            failures += cause is not None
            line = f"{time.perf_counter() - began:7.1f} s  {done} of {len(jobs)}  {jobs[job]}"
            print(line if cause is None else f"{line} failed: {cause}", file=sys.stderr, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return 1 if failures else 0


def _run_sample(name: str) -> str | None:
    """Why it failed, if it did. Numba compiles on one thread, so each has a process."""
    command = [sys.executable, "-P", "-m", f"{__package__}.samples", name]
    ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    return (ended.stderr.strip().splitlines() or [f"exit code {ended.returncode}"])[-1] if ended.returncode else None
