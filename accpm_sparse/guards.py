"""What surrounds a solve: Ctrl-C, the number of BLAS threads, and the time spent compiling."""

import functools
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
import threadpoolctl
from numba.core import event

from .core.clock import Clock
from .core.events import Notice
from .core.run import Run


@contextmanager
def guarded(run: Run) -> Iterator[None]:
    with (
        _interruptible(run.clock),
        _libraries().limit(limits=run.options.threads),
        _without_openmp(),
        event.install_listener("numba:compile", _Compiling(run)),
    ):
        yield


@functools.cache
def _libraries() -> Any:
    try:
        import sksparse.cholmod  # noqa: F401  (it brings a BLAS of its own)
    except ImportError:
        pass
    return threadpoolctl.ThreadpoolController()


@contextmanager
def _without_openmp() -> Iterator[None]:
    """CHOLMOD asks OpenMP for four threads whatever the limit, and on fewer cores they wait for each other."""
    runtimes = [library.dynlib for library in _libraries().select(user_api="openmp").lib_controllers]
    before = [
        (runtime, runtime.omp_get_max_active_levels())
        for runtime in runtimes
        if hasattr(runtime, "omp_get_max_active_levels")
    ]
    for runtime, _ in before:
        runtime.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        for runtime, levels in before:
            runtime.omp_set_max_active_levels(levels)


@contextmanager
def _interruptible(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C asks the run to stop; a second one raises as usual."""
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def ask_to_stop(number: int, frame: object) -> None:
        clock.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _Compiling(event.Listener):
    """Says once that kernels are being compiled, and keeps that time out of the time limit."""

    def __init__(self, run: Run) -> None:
        self._run, self._depth, self._since, self._said = run, 0, 0.0, False

    def on_start(self, event: Any) -> None:
        if not self._said:
            self._said = True
            self._run.record.emit(Notice("compiling kernels; this happens once and can take a minute or two"))
        if not self._depth:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._run.clock.excused += time.perf_counter() - self._since
