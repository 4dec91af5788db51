"""Handing over the best solution while a run goes on, so that a killed run leaves it behind."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.events import Progress
from ..core.record import Record
from ..support.arrays import Solution
from ..support.threads import on_new_thread

_SECONDS = 3.0  # between looks at the record
_REST = 20.0  # times as long as the last one took, before another solution is handed over


@contextmanager
def keeping(record: Record, keep: Callable[[Solution, Progress], None]) -> Iterator[None]:
    """`keep` is called on a thread of its own, and never after the block has ended."""
    done = threading.Event()

    def watch() -> None:
        kept, pause = None, _SECONDS
        while not done.wait(pause):
            solution, progress = record.latest()
            if solution is not None and solution is not kept:
                began = time.perf_counter()
                keep(solution, progress)
                kept, pause = solution, max(_SECONDS, _REST * (time.perf_counter() - began))

    watcher = on_new_thread(watch, "accpm-keeper", daemon=True)
    try:
        yield
    finally:
        done.set()
        watcher.result()
