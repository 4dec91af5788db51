"""The greatest-common-divisor test, which settles rows such as 2x - 2y = 1 where branching would never end."""

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.divisors import row_divisors
from .system import FINE, ROUNDING, TOLERANCE, Box, Constraints

_WIDE = 1e3  # a range that is too long to branch through


def indivisible_row(system: Constraints, box: Box) -> int:
    """A row whose integer terms, being multiples of their divisor, cannot reach what the other terms leave them."""
    ranged = np.isfinite(system.row_lower) & np.isfinite(system.row_upper)
    row = np.repeat(np.arange(len(ranged)), np.diff(system.start))
    entries = np.flatnonzero(ranged[row])
    row, column, value = row[entries], system.column[entries], system.value[entries]
    terms = np.sort([value * box.lower[column], value * box.upper[column]], axis=0)
    for integer in (system.integer, system.integer & (box.upper - box.lower > _WIDE)):
        if (chosen := integer[column]).any() and len(faults := _faults(system, row, value, terms, chosen)):
            return int(faults[0])
    return FINE


def _faults(system: Constraints, row: Ints, value: Floats, terms: Floats, chosen: Mask) -> Ints:
    height = len(system.row_lower)
    least, most = (np.bincount(row[~chosen], end[~chosen], height) for end in terms)
    size = np.bincount(row[~chosen], np.abs(terms[:, ~chosen]).sum(axis=0), height) + np.abs(system.row_upper)
    row, value = row[chosen], value[chosen]
    divisor = row_divisors(np.searchsorted(row, np.arange(height + 1)), value)
    with np.errstate(divide="ignore", invalid="ignore"):
        multiple = value / divisor[row]
        exact = np.bincount(row, ~(np.abs(multiple - np.rint(multiple)) <= ROUNDING * np.abs(multiple)), height) == 0
        count = np.bincount(row, minlength=height)
        allowance = TOLERANCE + ROUNDING * size * np.diff(system.start)
        low, high = (system.row_lower - most - allowance) / divisor, (system.row_upper - least + allowance) / divisor
        return np.flatnonzero(exact & (count > 0) & (np.ceil(low) > np.floor(high)))
