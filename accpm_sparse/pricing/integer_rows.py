"""The rows of all-integer blocks with integer coefficients, so that sums are exact and scale does not matter."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Mask
from ..support.jit import hot_kernel, kernel
from .protocol import Layout

ROUNDING = 1e-13  # relative: what scaling a row can do to the ratio of two coefficients
FINEST = 2.0**48  # units in a row's range of activity, if its coefficients have no common divisor; sums stay exact
SLACK = 1e-9  # units by which a side may fall short of a whole number


class IntegerRows(NamedTuple):
    """low ≤ Σ value · (x - lower) ≤ high, indexed as the layout's rows. A side that cannot bind is at the sum's end."""

    value: Ints
    low: Ints
    high: Ints


def all_integer(layout: Layout, marked: Mask, widest: float, longest: int) -> Mask:
    """The marked blocks with rows, and with at most `longest` variables: integers whose range is at most `widest`."""
    narrow = np.logical_and.reduceat(layout.integer & (layout.upper - layout.lower <= widest), layout.start[:-1])
    return marked & narrow & (np.diff(layout.start) <= longest) & (np.diff(layout.row_start) > 0)


@kernel
def integer_rows(layout: Layout, marked: Mask) -> IntegerRows:
    rows, count = layout.rows, len(layout.row_lower)
    integral = IntegerRows(np.zeros(len(rows.value), np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64))
    for k in range(len(marked)):
        if marked[k]:
            for i in range(layout.row_start[k], layout.row_start[k + 1]):
                _convert(layout, i, integral)
    return integral


@hot_kernel
def _convert(layout: Layout, i: int, integral: IntegerRows) -> None:
    rows, shift, size = layout.rows, 0.0, 0.0
    first, end = rows.start[i], rows.start[i + 1]
    for p in range(first, end):
        j = rows.column[p]
        size += abs(rows.value[p]) * max(layout.upper[j] - layout.lower[j], 1.0)
    unit, error = _common_divisor(rows.value[first:end], size / FINEST), 0.0
    least, most = 0.0, 0.0
    for p in range(first, end):
        j, value = rows.column[p], np.rint(rows.value[p] / unit)
        integral.value[p], span = int(value), layout.upper[j] - layout.lower[j]
        least, most = least + min(value, 0.0) * span, most + max(value, 0.0) * span
        shift += rows.value[p] * layout.lower[j]
        error += abs(rows.value[p] / unit - value) * span + ROUNDING * abs(value) * (span + abs(layout.lower[j]))
    low, high = (layout.row_lower[i] - shift) / unit, (layout.row_upper[i] - shift) / unit
    integral.low[i] = int(min(max(np.ceil(low - error - SLACK), least), most + 1.0))
    integral.high[i] = int(max(min(np.floor(high + error + SLACK), most), least - 1.0))


@hot_kernel
def _common_divisor(values: Floats, finest: float) -> float:
    """By continued fractions, each time of a value over the divisor so far. At least `finest`."""
    unit = 0.0
    for value in values:
        if unit == 0.0:
            unit = abs(value)
            continue
        ratio = abs(value) / unit
        rest, parts, earlier = ratio, 1.0, 0.0
        while abs(ratio * parts - np.rint(ratio * parts)) > ROUNDING * ratio * parts:
            rest = 1.0 / (rest - np.floor(rest))
            parts, earlier = np.floor(rest) * parts + earlier, parts
            if unit / parts < finest:
                return finest
        unit /= parts
    return max(unit, finest) if unit > 0.0 else 1.0
