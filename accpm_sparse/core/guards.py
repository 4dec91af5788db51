"""What surrounds a solve: Ctrl-C, the number of BLAS threads, and the time spent on compiling kernels."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..support.cores import limited
from ..support.jit import around_compilation, around_loading
from ..support.threads import thread_pool
from .events import Notice
from .run import Run

_COMPILING = "compiling kernels; this happens once, can take a minute or two, and does not count towards the time limit"


class Abandoned(KeyboardInterrupt):
    """Ctrl-C came while a kernel was being compiled. That kernel has not run."""


@contextmanager
def guarded(run: Run, blas_threads: int = 1) -> Iterator[None]:
    """Ctrl-C stops the run's clock, and raises `Abandoned` in place of compiling another kernel.

    After a call, the threads of BLAS spin on the cores that ours need, so only a large factorisation gets them.
    """
    guard = _Guard(run)
    with (
        guard.interruptible(),
        limited(blas_threads),
        thread_pool,
        around_compilation(guard.compiling),
        around_loading(run.clock.postponing),
    ):
        yield


class _Guard:
    def __init__(self, run: Run) -> None:
        self._run, self._announced, self._signalled = run, False, False

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """The first Ctrl-C asks the run to stop; a second one raises as usual."""
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def ask_to_stop(number: int, frame: object) -> None:
            self._run.clock.interrupted = self._signalled = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, ask_to_stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        if self._signalled:
            raise Abandoned
        if not self._announced:
            self._announced = True
            self._run.record.emit(Notice(_COMPILING))
        with self._run.clock.excusing():
            yield
