"""Scaling: powers of two for the rows and the continuous variables.

A mean of logarithms would be led astray by a big M or by a bound of 1e9 that stands for none, and a unit that is
too large loses the digits by which a solution is judged. So a variable's unit leaves 1 only as far as all of its
rows agree. Like propagation, this goes in sweeps that do not depend on any order.
"""

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.jit import kernel
from .system import Box, Constraints

_SMALL, _LARGE = 2.0**-7, 2.0**14  # entries and units between these trouble no solver
_MODEST = 2.0**10  # a range within this factor of 1 is believed, and sizes within this factor agree
_LARGEST = 2.0**40  # of any entry, well short of the 1e15 that HiGHS refuses
_NOISE = 1e-11  # a side or range below this says nothing about scale
_SWEEPS = 40  # each carries a unit one row further
_STEEP = 0.02  # the share of rows with entries far apart that is put down to stray entries, not to the user's units
_LEVELLINGS = 12  # steps of geometric scaling, which gains little after that
_OFF_CENTRE = 0.4937  # rounds to the nearest, but no simple fraction is a tie that the order of a sum could break


def scales_of(system: Constraints, box: Box) -> tuple[Floats, Floats]:
    """Each row's factor and each variable's unit, given the implied bounds. No row may be empty."""
    size, unit = np.abs(system.value), np.ones(len(system.integer))
    if not len(size):
        return np.ones(0), unit
    least, most = _extremes(system, size, unit)
    if not system.integer.all():
        reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
        unit = _power_of_two(_units(system, reach))
        troubled = _columns_of(system, (least < _SMALL) | (most > _LARGE))
        unit[~troubled & (unit >= _SMALL) & (unit <= _LARGE)] = 1.0
        if troubled.any():
            unit = _levelled(system, size, unit)
        if (unit != 1.0).any():
            least, most = _extremes(system, size, unit)
    factor, odd = np.ones(len(least)), (least < _SMALL) | (most > _LARGE)
    if odd.any():
        whole = np.logical_and.reduceat(system.integer[system.column] & (size == np.floor(size)), system.start[:-1])
        odd &= ~whole | (most > _LARGEST)
        least, most = least[odd], most[odd]
        # Up until the entries lie around 1; down only until the least is 1, since the tolerance shrinks too.
        up = np.minimum(1.0 / (np.sqrt(least) * np.sqrt(most)), np.maximum(_LARGE / most, 1.0))
        factor[odd] = _power_of_two(np.minimum(np.maximum(up, np.minimum(1.0 / least, 1.0)), _LARGEST / most))
    return factor, unit


def _levelled(system: Constraints, size: Floats, unit: Floats) -> Floats:
    """Where caution leaves many rows steep, bring the continuous entries together by geometric means after all."""
    rows, chosen = len(system.row_lower), ~system.integer[system.column]
    row, column = np.repeat(np.arange(rows), np.diff(system.start))[chosen], system.column[chosen]
    level, shift = np.log2(size[chosen] * unit[column]), np.zeros(len(unit))
    length, degree = np.maximum(np.bincount(row, minlength=rows), 1), np.bincount(column, minlength=len(unit))

    def deviation() -> Floats:
        entries = level + shift[column]
        return entries - (np.bincount(row, entries, rows) / length)[row]

    if len(np.unique(row[np.abs(deviation()) > np.log2(_MODEST)])) <= _STEEP * np.count_nonzero(length > 1):
        return unit
    for _ in range(_LEVELLINGS):
        shift -= np.bincount(column, deviation(), len(unit)) / np.maximum(degree, 1)
    return unit * 2.0 ** np.floor(shift + _OFF_CENTRE)


def _power_of_two(size: Floats) -> Floats:
    return np.ldexp(1.0, np.frexp(size * np.sqrt(0.5))[1])


@kernel
def _extremes(system: Constraints, size: Floats, unit: Floats) -> tuple[Floats, Floats]:
    least, most = np.full(len(system.row_lower), np.inf), np.zeros(len(system.row_lower))
    for i in range(len(least)):
        for k in range(system.start[i], system.start[i + 1]):
            entry = size[k] * unit[system.column[k]]
            least[i], most[i] = min(least[i], entry), max(most[i], entry)
    return least, most


@kernel
def _columns_of(system: Constraints, rows: Mask) -> Mask:
    marked = np.zeros(len(system.integer), np.bool_)
    for i in range(len(rows)):
        if rows[i]:
            for k in range(system.start[i], system.start[i + 1]):
                marked[system.column[k]] = True
    return marked


@kernel
def _units(system: Constraints, reach: Floats) -> Floats:
    """Integers and variables of modest range have a unit at once; 0 stands for one that is not known yet.

    Every side, and every term with a known unit, suggests a unit for the other variables of its row. A variable
    takes the suggestion that is nearest to 1, and later moves only towards 1. A tiny range does not
    outvote them: it may be all that rounding leaves of none.
    """
    unit, unsure = np.zeros(len(reach)), np.zeros(len(reach), np.bool_)
    for j in range(len(reach)):
        unsure[j] = not system.integer[j] and not 1.0 / _MODEST <= reach[j] <= _MODEST
        if not unsure[j]:
            unit[j] = 1.0 if system.integer[j] else min(reach[j], 1.0)
    for _ in range(_SWEEPS):
        low, high = _suggestions(system, unit, unsure)
        moved = False
        for j in range(len(unit)):
            if unsure[j] and high[j] > 0.0:
                new, old = min(max(1.0, low[j]), high[j], max(reach[j], 1.0)), unit[j]
                if old == 0.0 or (old > 1.0 and new * _MODEST < old) or (old < 1.0 and new > old * _MODEST):
                    unit[j], moved = new, True
                    unsure[j] = new != 1.0
        if not moved:
            break
    for j in range(len(unit)):
        if unit[j] == 0.0:
            unit[j] = reach[j] if _NOISE < reach[j] < 1.0 else 1.0
    return unit


@kernel
def _suggestions(system: Constraints, unit: Floats, wanted: Mask) -> tuple[Floats, Floats]:
    """The least and the greatest for each wanted variable."""
    low, high = np.full(len(unit), np.inf), np.zeros(len(unit))
    for i in range(len(system.row_lower)):
        least, most, asked = np.inf, 0.0, False
        for side in (abs(system.row_lower[i]), abs(system.row_upper[i])):
            if _NOISE < side < np.inf:
                least, most = min(least, side), max(most, side)
        for k in range(system.start[i], system.start[i + 1]):
            j = system.column[k]
            asked |= wanted[j]
            if unit[j] > 0.0:
                term = abs(system.value[k]) * unit[j]
                least, most = min(least, term), max(most, term)
        if asked:
            for k in range(system.start[i], system.start[i + 1]):
                a, j = abs(system.value[k]), system.column[k]
                low[j], high[j] = min(low[j], least / a), max(high[j], most / a)
    return low, high
