"""Running an oracle's blocks on several threads."""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ..arrays import Ints

Out = TypeVar("Out")


@functools.cache
def _executor(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "accpm")


def shares(start: Ints, threads: int) -> list[tuple[int, int]]:
    """Ranges of blocks with about equally many entries, given where each block's entries start."""
    edges = np.searchsorted(start, np.linspace(0, start[-1], threads + 1)[1:-1])
    edges = np.unique(np.concatenate(([0], edges, [len(start) - 1]))).tolist()
    return list(zip(edges[:-1], edges[1:], strict=True))


def side_by_side(work: Callable[[int], Out], count: int) -> list[Out]:
    """work(0), ..., work(count - 1), each on a thread; the caller's own takes the first."""
    others = [_executor(count - 1).submit(work, k) for k in range(1, count)]
    return [work(0), *(future.result() for future in others)]
