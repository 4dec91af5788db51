"""What surrounds a solve: Ctrl-C, exceptions of callbacks, threads, and the time spent on compiling kernels."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..support.cores import limited
from ..support.jit import around_compilation, around_loading
from ..support.threads import thread_pool
from .clock import Clock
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


class UserCallbacks:
    """Carries the first exception of a user's callback to the caller of `solve`, from whichever thread it came on.

    The exception stops the clock, so the run winds down as after Ctrl-C, and it is raised as this context ends.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._error: BaseException | None = None

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments) if self._error is None else None
            except BaseException as error:
                self._error, self._clock.interrupted = self._error or error, True
                if isinstance(error, KeyboardInterrupt) and threading.current_thread() is threading.main_thread():
                    raise  # a second Ctrl-C waits for nothing
                return None

        return call

    def __enter__(self) -> "UserCallbacks":
        return self

    def __exit__(self, *error: object) -> None:
        if self._error is not None:
            raise self._error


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
            if signal.getsignal(signal.SIGINT) is ask_to_stop:  # a handler that the user has set meanwhile stays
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
