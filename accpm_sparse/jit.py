"""The ways in which the package compiles a function.

All release the GIL, so ordinary threads run kernels side by side. All cache on disk: beside the source,
or else in the user's cache directory. Where neither can be written, every process compiles afresh.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums and minima. Infinities keep their meaning.
_FAST_MATH = {"reassoc", "nsz", "contract", "nnan"}

# Numba compiles a callee again for a literal argument; `whole(0)` is an integer that is not one.
whole = cast(Callable[[int], int], numba.int64)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def hot_kernel(function: Function) -> Function:
    """Compile an inner loop that neither allocates nor returns an array.

    It does without reference counts, which cost more than a small knapsack does.
    """
    return _compiled(function, _nrt=False, fastmath=_FAST_MATH)


def inner_kernel(function: Function) -> Function:
    """Compile an inner loop that only other kernels may call. Its wrapper for Python would take most of the time."""
    return _compiled(function, _nrt=False, fastmath=_FAST_MATH, no_cpython_wrapper=True)


def _compiled(function: Function, **flags: Any) -> Function:
    flags |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **flags)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**flags)(function))
