"""Running minima and maxima of floats that vectorise.

LLVM vectorises such a loop over integers, but not over Numba's floats, where it is about seven times slower. The bits
of non-negative floats, infinity included, are in the order of the floats. Those of any negative float are less.
"""

import numpy as np

from .jit import inner_kernel


@inner_kernel
def to_bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inner_kernel
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)
