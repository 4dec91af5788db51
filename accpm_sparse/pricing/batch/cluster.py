"""Waiting on a Dask cluster without depending on it: a limit, Ctrl-C or the loss of every worker ends any wait."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any

from ...core.clock import Clock
from ...core.options import Options
from ...support.errors import InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_RETURN_SECONDS = 8.0  # for a lost worker to be restarted, which takes Dask about two
_POLL_SECONDS = 0.05  # seconds between looks at the clock
_HEARTBEAT_SECONDS = 0.5  # and between counts of the workers
_CLOSE_SECONDS = 1.0  # that a stopped run waits for its cluster to close
_ATTEMPTS = 4  # at one round, while its workers die and are replaced
_REPEATED_LOSS = "workers were lost again and again"
_NO_SCHEDULER = "the scheduler was lost, and the workers with it"


@contextmanager
def cluster_client(options: Options, give_up: Callable[[], bool] = lambda: False) -> Iterator[Any]:
    """A Dask client if the options ask for one, and otherwise None without importing Dask."""
    if not options.workers and not options.scheduler:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("workers and scheduler need Dask: pip install 'accpm-sparse[cluster]'") from None
    with ExitStack() as stack:
        if options.workers:
            from .local_cluster import local_cluster

            local = stack.enter_context(local_cluster(options.workers))
            client = stack.enter_context(distributed.Client(local, set_as_default=False))
        else:
            try:
                client = distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                stack.enter_context(client)
                deadline = time.monotonic() + _FIRST_WORKER_SECONDS
                while not client.nthreads() and not give_up():
                    if time.monotonic() > deadline:
                        raise TimeoutError(f"none joined in {_FIRST_WORKER_SECONDS} s")
                    time.sleep(_HEARTBEAT_SECONDS)
            except (OSError, ValueError) as error:
                raise InputError(f"no cluster with workers answers at {options.scheduler}: {error}") from None
        yield client


@contextmanager
def cluster_for(options: Options, clock: Clock, notify: Callable[[str], None]) -> Iterator["Cluster | None"]:
    """The cluster that the options ask for, if any."""
    if not options.workers and not options.scheduler:
        yield None
        return
    cluster = Cluster(options, clock, notify)
    try:
        cluster.connect()
        yield cluster
    finally:
        cluster.close()


class Cluster:
    """Any call of Dask's may block, so each is made on another thread while this one watches the clock."""

    def __init__(self, options: Options, clock: Clock, notify: Callable[[str], None]) -> None:
        self._options, self._clock, self._notify = options, clock, notify
        self._client: Future[Any] = Future()
        self._closing, self._giving_up = threading.Event(), threading.Lock()
        # Rises when a worker replaces a lost one. Dask never moves a task that lost its home while no worker was left.
        self.generation = 0
        self._threads: dict[str, int] = {}
        self._loss: str | None = None  # why no more results will come
        # Not a daemon if it starts processes: the program must not end before they have.
        self._monitor = threading.Thread(target=self._watch, name="accpm-cluster", daemon=not options.workers)

    def connect(self) -> None:
        self._monitor.start()
        if self._await(self._client):
            self._client.result()

    def slots(self) -> list[str]:
        """A worker's address for each of its threads, as last counted."""
        return [worker for worker, threads in sorted(self._threads.items()) for _ in range(threads)]

    def close(self) -> None:
        self._closing.set()
        self._monitor.join(_CLOSE_SECONDS if self._loss or self._clock.out_of_time() else _CONNECT_SECONDS)

    def results(self, submit: Callable[[Any], list[Any]]) -> list[Any]:
        """Those of the tasks that `submit(client)` starts; or none, and then the clock has stopped.

        `submit` is called again in each new `generation`.
        """
        for _ in range(_ATTEMPTS):
            if self._loss or self._clock.out_of_time():
                break
            outcome: Future[list[Any]] = Future()
            generation = self.generation
            threading.Thread(target=self._gather, args=(submit, outcome), name="accpm-round", daemon=True).start()
            if self._await(outcome, generation):
                return outcome.result()
        with self._giving_up:
            if not self._clock.out_of_time():
                self._clock.interrupted = True
                self._notify(f"{self._loss or _REPEATED_LOSS}, so the run ends with what it has")
        return []

    def _await(self, outcome: Future[Any], generation: int = 0) -> bool:
        while not wait([outcome], _POLL_SECONDS).done:
            if self._loss or self.generation != generation or self._clock.out_of_time():
                return False
        return True

    def _watch(self) -> None:
        """Open the cluster, count its workers until the run ends, and close it."""
        try:
            with cluster_client(self._options, self._closing.is_set) as client:
                self._threads = client.nthreads()
                known, last_seen = set(self._threads), time.monotonic()
                self._client.set_result(client)
                while not self._closing.wait(_HEARTBEAT_SECONDS):
                    self._threads = client.nthreads()
                    if present := set(self._threads):
                        if known - present and present - known:
                            known, self.generation = present, self.generation + 1
                        known, last_seen = known | present, time.monotonic()
                    elif time.monotonic() > last_seen + _RETURN_SECONDS:
                        self._loss = "the last worker was lost"
        except BaseException as error:
            if self._client.done():
                self._loss = _NO_SCHEDULER
            else:
                self._client.set_exception(error)

    def _gather(self, submit: Callable[[Any], list[Any]], outcome: Future[list[Any]]) -> None:
        import distributed

        client = self._client.result()
        try:
            outcome.set_result(list(client.gather(submit(client))))
        except distributed.KilledWorker:
            self._loss = _REPEATED_LOSS
        except BaseException as error:
            if isinstance(error, CancelledError | distributed.comm.CommClosedError) or client.status != "running":
                self._loss = _NO_SCHEDULER
            else:
                outcome.set_exception(error)
