"""Telling a run that it waits for the compiler or the interpreter, and letting it stop waiting."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext


class Abandoned(KeyboardInterrupt):
    """Ctrl-C came while a kernel was being compiled. That kernel has not run."""


class Watcher:
    """Hears of the delays on every thread of the process."""

    def delayed(self) -> AbstractContextManager[None]:
        """Surrounds time that a warm cache would have saved."""
        return nullcontext()

    def interpreting(self) -> None:
        """A kernel is about to be interpreted."""

    def compiling(self, module: str) -> None:
        """Called again and again while a kernel of that module is being compiled. It may raise `Abandoned`."""


watchers: list[Watcher] = []


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    watchers.append(watcher)
    try:
        yield
    finally:
        watchers.remove(watcher)


@contextmanager
def delay() -> Iterator[None]:
    with ExitStack() as stack:
        for watcher in tuple(watchers):
            stack.enter_context(watcher.delayed())
        yield
