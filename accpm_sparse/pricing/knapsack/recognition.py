"""Recognition of knapsacks, alone or under a switch.

The shape: once one binary variable, the switch, is given a value, all rows but one are bounds, and that one is an
inequality over integers or over continuous variables. That covers Σ w x ≤ C y with x ≤ u y, in any signs.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.divisors import common_divisor, whole_units
from ...support.jit import hot_kernel, inner_kernel
from ..protocol import Layout
from .workspace import TABLE_WEIGHT

_WIDEST = 2.0**40  # range of an integer variable


class Knapsacks(NamedTuple):
    """Each block as  Σ weight·x ≤ capacity[side],  low[side] ≤ x ≤ high[side]. Without a switch there is side 0."""

    member: Mask
    start: Ints
    switch: Ints  # the variable, or -1; on side s it is s above its lower bound
    integer: Mask  # per block: the variables with a weight are integers
    tabular: Mask  # and the weights are small whole numbers
    weight: Floats
    capacity: Floats  # -inf if that side has no point
    low: Floats
    high: Floats


def find_knapsacks(layout: Layout, marked: Mask) -> Knapsacks:
    """The marked blocks that are knapsacks."""
    blocks, size = len(marked), len(layout.lower)
    flags, bounds = np.zeros((2, blocks), np.bool_), (np.tile(side, (2, 1)) for side in (layout.lower, layout.upper))
    switch, capacity = np.full(blocks, -1), np.zeros((2, blocks))
    found = Knapsacks(marked.copy(), layout.start, switch, flags[0], flags[1], np.zeros(size), capacity, *bounds)
    _recognise(layout, found, np.zeros(size, np.int64))
    return found


@hot_kernel
def _recognise(layout: Layout, found: Knapsacks, count: Ints) -> None:
    for k in range(len(found.member)):
        if found.member[k]:
            found.switch[k] = _switch_of(layout, k, count)
            found.member[k] = _read_rows(layout, found, k) and _is_bounded(layout, found, k)


@inner_kernel
def _switch_of(layout: Layout, k: int, count: Ints) -> int:
    """The binary in most rows of two variables; or, in a block of one row, the only one with its sign."""
    rows, best, top = layout.rows, -1, layout.row_start[k]
    single_row = layout.row_start[k + 1] == top + 1
    for i in range(top, layout.row_start[k + 1]):
        length, positive = rows.start[i + 1] - rows.start[i], 0
        for p in range(rows.start[i], rows.start[i + 1]):
            positive += rows.value[p] > 0.0
        for p in range(rows.start[i], rows.start[i + 1]):
            j, same = rows.column[p], positive if rows.value[p] > 0.0 else length - positive
            if layout.integer[j] and layout.upper[j] - layout.lower[j] == 1.0:
                if length == 2 or (single_row and length > 2 and same == 1):
                    count[j] += 1
                    best = j if best < 0 or count[j] > count[best] else best
    return best


@inner_kernel
def _read_rows(layout: Layout, found: Knapsacks, k: int) -> bool:
    """Fill in the block's weights, capacities and bounds. False if its rows have another shape."""
    rows, switch, has_knapsack = layout.rows, found.switch[k], False
    for i in range(layout.row_start[k], layout.row_start[k + 1]):
        coefficient, others, last = 0.0, 0, -1
        for p in range(rows.start[i], rows.start[i + 1]):
            if rows.column[p] == switch:
                coefficient = rows.value[p]
            else:
                others, last = others + 1, p
        if others > 1:
            if has_knapsack or (layout.row_lower[i] > -np.inf) == (layout.row_upper[i] < np.inf):
                return False
            has_knapsack, sign = True, 1.0 if layout.row_upper[i] < np.inf else -1.0
            for p in range(rows.start[i], rows.start[i + 1]):
                found.weight[rows.column[p]] = sign * rows.value[p] * (rows.column[p] != switch)
        for side in range(2):
            taken = coefficient * (layout.lower[switch] + side) if coefficient != 0.0 else 0.0
            low, high = layout.row_lower[i] - taken, layout.row_upper[i] - taken
            if others > 1:
                found.capacity[side, k] += high if high < np.inf else -low
            elif others == 1:
                j, value = rows.column[last], rows.value[last]
                low, high = (low / value, high / value) if value > 0.0 else (high / value, low / value)
                if layout.integer[j]:
                    low, high = -whole_units(-low), whole_units(high)
                found.low[side, j], found.high[side, j] = max(found.low[side, j], low), min(found.high[side, j], high)
            elif low > 1e-9 * abs(coefficient) or high < -1e-9 * abs(coefficient):
                found.capacity[side, k] = -np.inf
    if switch >= 0:
        found.high[0, switch], found.low[1, switch] = layout.lower[switch], layout.upper[switch]
    return True


@inner_kernel
def _is_bounded(layout: Layout, found: Knapsacks, k: int) -> bool:
    """Whether each variable has a finite lighter end and a workable range. Divides the weights by their common unit."""
    first, last, integers, others = layout.start[k], layout.start[k + 1], 0, 0
    for j in range(first, last):
        weight = found.weight[j]
        integers, others = integers + (weight != 0.0 and layout.integer[j]), others + (weight != 0.0)
        for side in range(2):
            low, high = found.low[side, j], found.high[side, j]
            if (weight >= 0.0 and low == -np.inf) or (weight <= 0.0 and high == np.inf):
                return False
    if 0 < integers < others:
        return False
    unit, heaviest, lightest = common_divisor(found.weight[first:last]) if integers else 0.0, 0.0, np.inf
    for j in range(first, last):
        found.weight[j] = np.rint(found.weight[j] / unit) if unit else found.weight[j]
        size = abs(found.weight[j])
        heaviest, lightest = max(heaviest, size), min(lightest, size if size else np.inf)
    found.integer[k], found.tabular[k] = integers > 0, unit > 0.0 and heaviest <= TABLE_WEIGHT
    for side in range(2):
        capacity = found.capacity[side, k]
        if integers and capacity > -np.inf:
            capacity = whole_units(capacity / unit) if unit else capacity + 1e-12 * (abs(capacity) + heaviest)
        found.capacity[side, k] = capacity
        for j in range(first, last):
            span = found.high[side, j] - found.low[side, j]
            if integers and found.weight[j] != 0.0 and span > _WIDEST:
                rest = abs(capacity)
                for other in range(first, last):
                    weight = found.weight[other]
                    rest += abs(weight * (found.low[side, other] if weight >= 0.0 else found.high[side, other]))
                if rest > _WIDEST * lightest:
                    return False
                break
    return True
