"""Greatest common divisors of floating-point numbers.

Costs are written as decimals, and may be 1e11 times their divisor. A row may have been scaled by any factor, and then
only multiples up to 1e5 can be told from chance. Hence two functions.
"""

import numpy as np

from .arrays import Floats, Ints
from .jit import hot_kernel, kernel

_LARGEST = 1e5  # multiple of the unit; beyond it, chance would make fractions look whole
_NOISE = 4e-12  # relative; files round their numbers


def decimal_divisor(values: Floats) -> float:
    """The largest number with at most 12 decimals that divides all `values`, or 0."""
    values = np.abs(values[values != 0.0])
    if not len(values):
        return 1.0
    for decimals in range(13):
        if values.max() * 10.0**decimals > (2.0**53 if decimals == 0 else 1e11):
            break
        for sample in (values[:50], values):
            scaled = sample * 10.0**decimals
            whole = np.rint(scaled)
            if (np.abs(scaled - whole) > (decimals > 0) * 1e-15 * scaled).any():
                break
        else:
            return float(np.gcd.reduce(whole.astype(np.int64))) / 10.0**decimals
    return 0.0


@hot_kernel
def common_divisor(values: Floats) -> float:
    """The largest number that divides all `values`, or 0 if there is none."""
    largest, whole = 0.0, True
    for value in values:
        largest, whole = max(largest, abs(value)), whole and value == np.floor(value)
    if largest == 0.0:
        return 1.0
    whole = whole and largest < 2.0**53
    unit = largest
    for value in values:
        a, b = unit, abs(value)
        while b > (0.0 if whole else 0.1 * largest / _LARGEST):  # Euclid
            a, b = b, abs(a - b * np.rint(a / b))
        unit = a if whole else largest / np.rint(largest / a)
    for value in values:
        if not whole and (abs(value - unit * np.rint(value / unit)) > _NOISE * abs(value) or largest > _LARGEST * unit):
            return 0.0
    return unit


@kernel
def row_divisors(start: Ints, values: Floats) -> Floats:
    """That of each row."""
    units = np.empty(len(start) - 1)
    for i in range(len(units)):
        units[i] = common_divisor(values[start[i] : start[i + 1]])
    return units


@hot_kernel
def whole_units(limit: float) -> float:
    """The most whole units that fit into `limit`, which may itself have been rounded."""
    return float(np.floor(limit + min(1e-9 + 4 * _NOISE * abs(limit), 1e-3)))
