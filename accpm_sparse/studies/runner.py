"""Which run comes next, where it runs, and the journal that lets a stopped study continue."""

import heapq
import json
import os
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..core.options import Options
from ..pricing.batch.cluster import cluster_client
from .grid import Setting, Study, key_of
from .process import GRACE, Measured, supervised

JOURNAL = "runs.jsonl"
_CAPPED = ("time_limit", "killed_time", "killed_memory", "failed")


class Launcher(NamedTuple):
    start: Callable[[Setting], Future[Measured]]
    slots: int


def isolated(run: Setting, megabytes: float, stop: Callable[[], bool] = bool) -> Measured:
    arguments = ["-m", f"{__package__}.measure", json.dumps(run)]
    return supervised(arguments, 2.0 * run["time_limit"] + GRACE, megabytes, run.get("threads", 1), stop)


@contextmanager
def launcher(study: Study, scheduler: str | None) -> Iterator[Launcher]:
    """Each run is a process anyway, so on one machine a thread to watch it is all that a worker is."""
    if scheduler:
        with cluster_client(Options(scheduler=scheduler)) as client:
            remote = client.get_executor(pure=False)
            yield Launcher(lambda run: remote.submit(isolated, run, study.megabytes), sum(client.nthreads().values()))
        return
    ended = threading.Event()
    with ThreadPoolExecutor(study.workers) as local:
        try:
            yield Launcher(lambda run: local.submit(isolated, run, study.megabytes, ended.is_set), study.workers)
        finally:
            ended.set()


def recorded(folder: Path) -> dict[str, Measured]:
    done, journal = {}, folder / JOURNAL
    for line in journal.read_text(errors="replace").splitlines() if journal.exists() else ():
        try:
            entry = json.loads(line)
            done[key_of(entry["run"])] = entry["record"]
        except (ValueError, TypeError, KeyError):
            continue  # a line cut short by a kill; that run is done again
    return done


def finished(study: Study, done: dict[str, Measured], folder: Path, where: Launcher) -> Iterator[Setting]:
    """Do the runs that `done` lacks, the smallest first, and yield each once it has been added there."""
    series, deadline = _series(study), time.monotonic() + study.budget
    ready = [(runs[0].get("size", 0), number) for number, runs in enumerate(series)]
    running: dict[Future[Measured], int] = {}
    heapq.heapify(ready)

    def advance(number: int) -> None:
        runs = series[number]
        if done[key_of(runs.popleft())]["status"] in _CAPPED:
            for run in runs:
                done.setdefault(key_of(run), {"status": "skipped"})
        elif runs:
            heapq.heappush(ready, (runs[0]["size"], number))

    while ready or running:
        while ready and len(running) < where.slots:
            run = series[number := heapq.heappop(ready)[1]][0]
            if key_of(run) in done:
                advance(number)
            elif time.monotonic() + run["time_limit"] <= deadline:
                running[where.start(run)] = number
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            run = series[number := running.pop(future)][0]
            if future.cancelled() or future.exception():  # the cluster's fault, so the next call tries again
                done[key_of(run)] = {"status": "lost", "error": "" if future.cancelled() else repr(future.exception())}
            else:
                done[key_of(run)] = future.result()
                _note(folder, run, future.result())
            advance(number)
            yield run


def _series(study: Study) -> list[deque[Setting]]:
    """Runs that must wait for each other."""
    series: dict[str, deque[Setting]] = defaultdict(deque)
    for run in sorted(study.runs, key=lambda run: run.get("size", 0)):
        series[key_of(run | {"size": None} if study.skip_larger else run)].append(run)
    return list(series.values())


def _note(folder: Path, run: Setting, record: Measured) -> None:
    with (folder / JOURNAL).open("a") as journal:
        journal.write("\n" + json.dumps({"run": run, "record": record}))
        journal.flush()
        os.fsync(journal.fileno())
