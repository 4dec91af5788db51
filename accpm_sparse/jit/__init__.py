"""The ways in which the package compiles a function.

All release the GIL, so ordinary threads run kernels side by side. `dispatch` finds a kernel its machine code.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .bits import leading_zeros as leading_zeros
from .bits import trailing_zeros as trailing_zeros
from .dispatch import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# A counter that starts at `whole(0)` has its final type at once, which saves Numba a pass.
whole = cast(Callable[[int], int], np.int64)
# LLVM vectorises `least = min(least, x if wanted else LARGEST)`. With infinity, it makes another loop of it and cannot.
LARGEST = sys.float_info.max


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return cast(Function, Kernel(function, "plain"))


def hot_kernel(function: Function) -> Function:
    """Compile an inner loop that neither allocates nor returns an array.

    It does without reference counts, which cost more than a small knapsack does.
    """
    return cast(Function, Kernel(function, "hot"))


def strict_kernel(function: Function) -> Function:
    """As `hot_kernel`, but every operation is rounded as it is written, which a compensated sum depends on."""
    return cast(Function, Kernel(function, "strict"))


def inner_kernel(function: Function) -> Function:
    """Compile an inner loop that only other kernels may call."""
    return cast(Function, Kernel(function, "inner"))
