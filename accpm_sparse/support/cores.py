"""How many cores there are, and how many of them BLAS and OpenMP may use."""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import scipy.linalg  # noqa: F401  (a BLAS must be loaded before it can be limited)
import threadpoolctl

from .threads import SharedContext, on_new_thread


def available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited(threads: int) -> Iterator[None]:
    """Limit BLAS and OpenMP. The user's limits come back whatever the order in which overlapping blocks end."""
    with _process_limits, _libraries().limit(limits=threads):
        yield


@contextmanager
def without_openmp() -> Iterator[None]:
    """CHOLMOD asks OpenMP for four threads whatever the limit.

    On fewer cores they wait for each other, and a child that is forked afterwards waits for them for ever.
    """
    before = [(runtime, runtime.omp_get_max_active_levels()) for runtime in _openmp_runtimes()]
    for runtime, _ in before:
        runtime.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        for runtime, levels in before:
            runtime.omp_set_max_active_levels(levels)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Some libraries have one limit for the process, and others one for each thread.

    Setting them from a thread that then ends changes only the first kind, which is the kind that solves share.
    """
    limits = on_new_thread(lambda: _libraries().limit(limits=1), "accpm-blas").result()
    try:
        yield
    finally:
        on_new_thread(limits.restore_original_limits, "accpm-blas").result()


_process_limits = SharedContext(_one_thread)


@functools.cache
def _libraries() -> Any:
    with suppress(ImportError):
        import sksparse.cholmod  # noqa: F401  (optional, with a BLAS and an OpenMP of its own)
    return threadpoolctl.ThreadpoolController()


@functools.cache
def _openmp_runtimes() -> list[Any]:
    runtimes = (library.dynlib for library in _libraries().select(user_api="openmp").lib_controllers)
    return [runtime for runtime in runtimes if hasattr(runtime, "omp_get_max_active_levels")]
