"""The two ways in which the package compiles a function.

Both release the GIL, so ordinary threads run kernels side by side, and both cache on disk.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums and minima. Infinities keep their meaning.
_FAST_MATH = {"reassoc", "nsz", "contract", "nnan"}
_FLAGS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return cast(Function, numba.njit(**_FLAGS)(function))


def hot_kernel(function: Function) -> Function:
    """Compile an inner loop that neither allocates nor returns an array.

    It does without reference counts, which cost more than a small knapsack does.
    """
    return cast(Function, numba.njit(_nrt=False, fastmath=_FAST_MATH, **_FLAGS)(function))
