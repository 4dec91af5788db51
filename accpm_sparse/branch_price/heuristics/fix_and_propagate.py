"""Greedy passes over a model's variables: fix and propagate to build a point, and one-opt to improve it."""

from typing import NamedTuple

import numpy as np

from ...linalg.rows import Rows, sparse_rows, transpose
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import inner_kernel, kernel, whole
from ...support.linear import Linear

TOLERANCE = 1e-9  # of a row's largest entry
_FAR = 1e6  # stands for a missing bound, so that activities stay finite; a heuristic may overlook what lies beyond
_PROGRESS = 0.05  # of its range: a continuous variable that would gain less keeps its bounds
_TRAIL = 4  # changes of bounds per variable that one fixing may cause


class System(NamedTuple):
    """A model's rows, each divided by its largest entry, and finite bounds."""

    rows: Rows
    columns: Rows
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats
    integer: Mask


def system_of(model: Linear) -> System:
    rows = sparse_rows(model.matrix)
    row, scale = np.repeat(np.arange(len(model.row_lower)), np.diff(rows.start)), np.full(len(model.row_lower), 1e-300)
    np.maximum.at(scale, row, np.abs(rows.value))
    scale[scale == 1e-300] = 1.0
    rows, nearest = rows._replace(value=rows.value / scale[row]), np.clip(0.0, model.lower, model.upper)
    lower, upper = np.maximum(model.lower, nearest - _FAR), np.minimum(model.upper, nearest + _FAR)
    sides = model.row_lower / scale, model.row_upper / scale
    return System(rows, transpose(rows, len(lower)), *sides, lower, upper, model.integer.copy())


class _Domain(NamedTuple):
    lower: Floats
    upper: Floats
    least: Floats  # of each row's activity
    most: Floats
    reach: Floats  # the widest range of a term in each row; a row with more slack than that implies nothing
    changed: Ints  # the trail: variables, and the bounds that they had
    was_lower: Floats
    was_upper: Floats


@kernel
def fix_and_propagate(system: System, order: Ints, target: Floats, effort: int) -> tuple[Floats, int]:
    """Fix each variable in turn as near its target as propagation allows. Returns the point and the effort spent.

    Where neither that value nor its neighbour works, or `effort` is used up, rows may end up violated.
    """
    rows, count, size = system.rows, len(system.low), _TRAIL * len(order) + 1
    activities = np.zeros(count), np.zeros(count), np.zeros(count)
    trail = np.empty(size, np.int64), np.empty(size), np.empty(size)
    domain, spent = _Domain(system.lower.copy(), system.upper.copy(), *activities, *trail), 0
    for i in range(count):
        for p in range(rows.start[i], rows.start[i + 1]):
            a, b = rows.value[p] * system.lower[rows.column[p]], rows.value[p] * system.upper[rows.column[p]]
            domain.least[i] += min(a, b)
            domain.most[i] += max(a, b)
            domain.reach[i] = max(domain.reach[i], abs(a - b))
    for j in order:
        lower, upper = domain.lower[j], domain.upper[j]
        value = min(max(target[j], lower), upper)
        other = value - 1.0 if value > lower else value + 1.0
        for attempt in range(2 if lower < upper else 0):
            last = attempt == 1 or not system.integer[j]
            feasible, work = _fix(system, domain, j, other if attempt else value, effort - spent)
            spent += work
            if feasible:
                break
            if last:
                _set_bounds(system, domain, j, value, value)
                break
    return domain.lower, spent


@inner_kernel
def _fix(system: System, domain: _Domain, first: int, value: float, effort: int) -> tuple[bool, int]:
    """Fix a variable and propagate. If that violates a row, all of it is undone."""
    rows, columns, feasible, done, spent = system.rows, system.columns, True, 0, 0
    used = _push(system, domain, whole(0), first, value, value)
    while feasible and done < used and spent < effort:
        j = domain.changed[done]
        raised, capped = domain.lower[j] > domain.was_lower[done], domain.upper[j] < domain.was_upper[done]
        done, spent = done + 1, spent + 2 * (columns.start[j + 1] - columns.start[j])
        for q in range(columns.start[j], columns.start[j + 1]):
            i, positive = columns.column[q], columns.value[q] > 0.0
            above = system.high[i] - domain.least[i] if (raised if positive else capped) else 1e300
            below = domain.most[i] - system.low[i] if (capped if positive else raised) else 1e300
            feasible = feasible and min(above, below) >= -1e3 * TOLERANCE
            if not feasible or min(above, below) >= domain.reach[i] - TOLERANCE:
                continue
            spent += rows.start[i + 1] - rows.start[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                k, a = rows.column[p], rows.value[p]
                lower, upper = domain.lower[k], domain.upper[k]
                if lower == upper or a == 0.0 or used == len(domain.changed):
                    continue
                rise, fall = (above / a, below / a) if a > 0.0 else (-below / a, -above / a)
                rise, fall = max(rise, 0.0), max(fall, 0.0)
                if system.integer[k]:
                    rise, fall = np.floor(rise + 1e-6), np.floor(fall + 1e-6)
                if min(rise, fall) < (upper - lower) * (1.0 if system.integer[k] else 1.0 - _PROGRESS):
                    top = min(upper, lower + rise)
                    if system.integer[k] or upper - lower > TOLERANCE:
                        used = _push(system, domain, used, k, min(max(lower, upper - fall), top), top)
    while used and not feasible:
        used -= 1
        _set_bounds(system, domain, domain.changed[used], domain.was_lower[used], domain.was_upper[used])
    return feasible, spent


@inner_kernel
def _push(system: System, domain: _Domain, used: int, j: int, lower: float, upper: float) -> int:
    domain.changed[used], domain.was_lower[used], domain.was_upper[used] = j, domain.lower[j], domain.upper[j]
    _set_bounds(system, domain, j, lower, upper)
    return used + 1


@inner_kernel
def _set_bounds(system: System, domain: _Domain, j: int, lower: float, upper: float) -> None:
    columns, raised, capped = system.columns, lower - domain.lower[j], upper - domain.upper[j]
    for q in range(columns.start[j], columns.start[j + 1]):
        a = columns.value[q]
        domain.least[columns.column[q]] += a * (raised if a > 0.0 else capped)
        domain.most[columns.column[q]] += a * (capped if a > 0.0 else raised)
    domain.lower[j], domain.upper[j] = lower, upper


@kernel
def one_opt(system: System, cost: Floats, order: Ints, x: Floats, activity: Floats) -> None:
    """Move each variable in turn as far towards a lower cost as the rows allow. `activity` follows x."""
    columns = system.columns
    for j in order:
        sign = -1.0 if cost[j] > 0.0 else 1.0
        step = x[j] - system.lower[j] if cost[j] > 0.0 else system.upper[j] - x[j]
        for q in range(columns.start[j], columns.start[j + 1]):
            i, a = columns.column[q], sign * columns.value[q]
            if a != 0.0:
                step = min(step, ((system.high[i] if a > 0.0 else system.low[i]) - activity[i]) / a)
        step = np.floor(step + TOLERANCE) if system.integer[j] else step
        if step > 0.0:
            x[j] += sign * step
            for q in range(columns.start[j], columns.start[j + 1]):
                activity[columns.column[q]] += sign * step * columns.value[q]
