"""How many cores there are, and how many of them BLAS and OpenMP may use. This loads without NumPy."""

import contextlib
import functools
import os
from collections.abc import Iterator
from typing import Any

# Set before the libraries load, these save a run on one thread from loading and limiting those that it does not use.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "BLIS", "OMP")}
ONE_THREAD["OMP_MAX_ACTIVE_LEVELS"] = "0"


def available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def limited(threads: int) -> Iterator[None]:
    if threads == 1 and all(os.environ.get(name) == value for name, value in ONE_THREAD.items()):
        yield
        return
    with _libraries().limit(limits=threads), _without_openmp():
        yield


@functools.cache
def _libraries() -> Any:
    """A BLAS must be loaded before it can be limited."""
    import scipy.linalg  # noqa: F401
    import threadpoolctl

    with contextlib.suppress(ImportError):
        import sksparse.cholmod  # noqa: F401
    return threadpoolctl.ThreadpoolController()


@contextlib.contextmanager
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
