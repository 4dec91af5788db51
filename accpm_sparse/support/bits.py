"""The lowest and highest set bit of a nonzero int64, read from the exponent of a float."""

import numpy as np

from .jit import inner_kernel


@inner_kernel
def lowest_bit(bits: int) -> int:
    return 63 if bits << 1 == 0 else _exponent(bits & -bits)


@inner_kernel
def highest_bit(bits: int) -> int:
    """Without the bit that follows the highest, the conversion cannot round up to the next power of two."""
    return 63 if bits < 0 else _exponent(bits & ~(bits >> 1))


@inner_kernel
def _exponent(positive: int) -> int:
    return (np.float64(positive).view(np.int64) >> 52) - 1023  # type: ignore[return-value]
