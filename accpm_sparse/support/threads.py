"""Running work on threads, none of which outlives the solves that use it."""

import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Generic, TypeVar

import numpy as np

from .arrays import Floats, Ints

Out = TypeVar("Out")
_PATIENCE = 0.5  # seconds between looks at the clock, and so the least that a kernel is given
_WORTH_A_THREAD = 100_000  # entries; handing over takes as long as a pass over about half of that
_POOL_SIZE = 1 << 16  # no limit in effect, so that nested calls cannot deadlock; a thread starts only if none is idle


class SharedContext(Generic[Out]):
    """A reference-counted context: the first of overlapping users enters it, and the last one leaves it."""

    def __init__(self, context: Callable[[], AbstractContextManager[Out]]) -> None:
        self._context = context
        self._reset()
        if hasattr(os, "register_at_fork"):  # a forked child has none of the threads that were using it
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock, self._users, self._entered = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> Out:
        with self._lock:
            if not self._users:
                self._value = self._entered.enter_context(self._context())
            self._users += 1
            return self._value

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if not self._users:
                self._entered.close()


# A solve holds this open, so that its threads serve all of its calls.
thread_pool = SharedContext(lambda: ThreadPoolExecutor(_POOL_SIZE, "accpm"))


def shares(start: Ints, threads: int) -> list[tuple[int, int]]:
    """Ranges of blocks with about equally many entries, given where each block's entries start."""
    inner = np.searchsorted(start, np.linspace(0, start[-1], threads + 1)[1:-1]).tolist()
    return list(itertools.pairwise(sorted({0, *inner, len(start) - 1})))


def ranges(start: Ints, threads: int) -> list[tuple[int, int]]:
    """The shares for one pass over the entries: at least one, and none too small to pay for its thread."""
    threads = min(threads, int(start[-1]) // _WORTH_A_THREAD)
    return shares(start, threads) if threads > 1 else [(0, len(start) - 1)]


def side_by_side(work: Callable[[int], Out], count: int) -> list[Out]:
    """work(0), ..., work(count - 1), each on a thread; the caller's own takes the first.

    All have ended before an exception of any of them is raised.
    """
    if count <= 1:
        return [work(0)]
    with thread_pool as pool:
        others = [pool.submit(work, k) for k in range(1, count)]
        try:
            first = work(0)
        finally:
            for future in others:
                finished(future)
    return [first, *(future.result() for future in others)]


def over(parts: list[tuple[int, int]], work: Callable[..., Out], *arguments: object) -> list[Out]:
    """work(*arguments, first, last) for each of the ranges, side by side."""
    if len(parts) == 1:
        return [work(*arguments, *parts[0])]
    return side_by_side(lambda k: work(*arguments, *parts[k]), len(parts))


def summed(parts: list[tuple[int, int]], size: int, work: Callable[..., None], *arguments: object) -> Floats:
    """The sum of what work(*arguments, out, first, last) adds to `out`, over the ranges."""
    outs = np.zeros((len(parts), size))
    if len(parts) == 1:
        work(*arguments, out := outs[0], *parts[0])
        return np.asarray(out)
    side_by_side(lambda k: work(*arguments, outs[k], *parts[k]), len(parts))
    return np.asarray(outs.sum(axis=0))


def on_new_thread(work: Callable[[], Out], name: str, daemon: bool = False) -> Future[Out]:
    """Start `work` on a thread that ends with it."""
    future = Future[Out]()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=name, daemon=daemon).start()
    return future


def finished(future: Future[Any], seconds: float | None = None) -> bool:
    """Wait for `future`, for that long at most."""
    try:
        future.exception(seconds)
    except TimeoutError:
        return False
    return True


def unless_stopped(work: Callable[[], Out], stop: Callable[[], object]) -> Out | None:
    """For a long kernel that writes to nothing shared. If `stop` comes first, it runs on and its result is dropped."""
    future = on_new_thread(work, "accpm-kernel", daemon=True)
    while not finished(future, _PATIENCE):
        if stop():
            return None
    return future.result()
