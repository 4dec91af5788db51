"""What surrounds a solve: Ctrl-C, the number of BLAS threads, and the time spent on kernels that are not compiled."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from .core.events import Notice
from .core.run import Run
from .cores import limited
from .jit.delays import Abandoned, Watcher, watching
from .jit.dispatch import catch_up

_INTERPRETING = "no kernel is compiled yet, so they are interpreted while that is quicker; `accpm warm` compiles them"
_COMPILING = "compiling kernels; this happens once, can take up to a minute, and does not count towards the time limit"


@contextmanager
def guarded(run: Run, blas_threads: int = 1) -> Iterator[None]:
    """Ctrl-C during a compilation raises `Abandoned`; at any other time it stops the run's clock.

    After a call, the threads of BLAS spin on the cores that ours need, so only a large factorisation gets them.
    """
    guard = _Guard(run)
    with guard.interruptible(), limited(blas_threads), watching(guard):
        yield
        with suppress(Abandoned):  # the run itself is complete
            catch_up()


class _Guard(Watcher):
    def __init__(self, run: Run) -> None:
        self._run, self._said, self._signalled = run, set[str](), False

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

    def delayed(self) -> AbstractContextManager[None]:
        return self._run.clock.excusing()

    def interpreting(self) -> None:
        self._say_once(_INTERPRETING)

    def compiling(self, module: str) -> None:
        if self._signalled:
            raise Abandoned
        self._say_once(_COMPILING)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._run.record.emit(Notice(message))
