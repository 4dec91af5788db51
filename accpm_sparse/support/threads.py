"""Running kernels on threads."""

import functools
import itertools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .arrays import Floats, Ints

if TYPE_CHECKING:  # slow to import, and a small run needs no thread
    from concurrent.futures import ThreadPoolExecutor

Out = TypeVar("Out")
_PATIENCE = 0.5  # seconds between looks at the clock, and so the least that a kernel is given
_WORTH_A_THREAD = 100_000  # entries; handing over takes as long as a pass over about half of that


@functools.cache
def _executor(threads: int) -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, "accpm")


def shares(start: Ints, threads: int) -> list[tuple[int, int]]:
    """Ranges of blocks with about equally many entries, given where each block's entries start."""
    inner = np.searchsorted(start, np.linspace(0, start[-1], threads + 1)[1:-1]).tolist()
    return list(itertools.pairwise(sorted({0, *inner, len(start) - 1})))


def ranges(start: Ints, threads: int) -> list[tuple[int, int]]:
    """The shares for one pass over the entries: at least one, and none too small to pay for its thread."""
    threads = min(threads, int(start[-1]) // _WORTH_A_THREAD)
    return shares(start, threads) if threads > 1 else [(0, len(start) - 1)]


def side_by_side(work: Callable[[int], Out], count: int) -> list[Out]:
    """work(0), ..., work(count - 1), each on a thread; the caller's own takes the first."""
    others = [_executor(count - 1).submit(work, k) for k in range(1, count)]
    return [work(0), *(future.result() for future in others)]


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


def unless_stopped(work: Callable[[], Out], stop: Callable[[], object]) -> Out | None:
    """For a long kernel that writes to nothing shared. If `stop` comes first, it is left to finish unheard."""
    from concurrent.futures import Future, wait

    future = Future[Out]()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="accpm-kernel", daemon=True).start()
    while not wait([future], _PATIENCE).done:
        if stop():
            return None
    return future.result()
