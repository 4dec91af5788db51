"""A Dask cluster on this machine that serves no web pages, and closes without waiting for a busy worker."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import distributed
from distributed.http.routing import RoutingApplication

from ...support.threads import SharedContext

_CLOSE_SECONDS = 0.3  # for a worker to close by itself


def local_cluster(workers: int) -> Any:
    shared = {"host": "127.0.0.1", "dashboard": False}
    own = {"worker_class": _QuietWorker, "nthreads": 1, "silence_logs": logging.CRITICAL, "memory_limit": 0}
    return distributed.SpecCluster(
        scheduler={"cls": _QuietScheduler, "options": shared | {"port": 0}},
        workers={number: {"cls": _Nanny, "options": shared | own} for number in range(workers)},
        silence_logs=logging.CRITICAL,
    )


class _NoPages:
    """Dask listens for HTTP even when it is told to have no dashboard."""

    def start_http_server(self, routes: Any, *address: Any, **options: Any) -> None:
        self.http_application = RoutingApplication(routes)


class _QuietScheduler(_NoPages, distributed.Scheduler):
    pass


class _QuietWorker(_NoPages, distributed.Worker):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C to the workers too
        super().__init__(*arguments, **options)


@contextmanager
def _spawn_environment() -> Iterator[None]:
    """A worker can only be configured through `os.environ`, and Dask does not put back what it sets there."""
    names = [*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED", "PYTHONSAFEPATH"]
    before = dict(os.environ)
    os.environ["PYTHONSAFEPATH"] = "1"  # or the new interpreter would look for `signal` in the current folder
    try:
        yield
    finally:
        for name in [name for name in os.environ if name in names or "DASK_" in name]:
            if name in before:
                os.environ[name] = before[name]
            else:
                del os.environ[name]


_spawning = SharedContext(_spawn_environment)


class _Nanny(distributed.Nanny):
    async def instantiate(self) -> Any:
        with _spawning:
            return await super().instantiate()

    async def kill(self, timeout: float = 0.0, reason: str = "nanny-kill") -> None:
        try:
            await super().kill(_CLOSE_SECONDS, reason)
        except TimeoutError:  # it has been killed, and is slow to go
            pass
