"""The reductions that look at one row or one variable at a time."""

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.jit import kernel, strict_kernel
from .implied import RowQueue
from .system import FINE, ROUNDING, TOLERANCE, Box, Constraints, Incidence, added, slack_of

_NEGLIGIBLE = 1e-9  # a miss this small is noise in the data, however small the row
_SHRINKS = 4.0  # a coefficient that would shrink by a smaller factor is left as the user wrote it
_CLEARLY = 0.01  # the ratio of two sizes that are of different orders
_BIG_M = 64.0  # the same where linking rows imply the bounds, since that may turn an easy block into a hard one


@strict_kernel
def drop_rows(system: Constraints, box: Box, queue: RowQueue) -> int:
    """Drop the sides that `box` keeps anyway, and turn usable rows with one unfixed variable into bounds.

    Returns a row that cannot be met.
    """
    for i in range(len(queue.due)):
        low, high = system.row_lower[i], system.row_upper[i]
        if not queue.due[i] or (low == -np.inf and high == np.inf):
            continue
        queue.due[i] = False
        unfixed = last = 0
        for k in range(system.start[i], system.start[i + 1]):
            if box.lower[system.column[k]] < box.upper[system.column[k]]:
                unfixed, last = unfixed + 1, k
        if unfixed == 0 or (unfixed == 1 and queue.usable[i]):
            for sign, side in ((1.0, high), (-1.0, -low)):
                if side < np.inf and not _absorb(system, box, i, sign, side, last if unfixed else -1):
                    return i
            system.row_lower[i], system.row_upper[i] = -np.inf, np.inf
        elif low < high:
            if _always_holds(system, box, i, 1.0, high):
                system.row_upper[i] = np.inf
            if _always_holds(system, box, i, -1.0, -low):
                system.row_lower[i] = -np.inf
    return FINE


@strict_kernel
def _always_holds(system: Constraints, box: Box, i: int, sign: float, side: float) -> bool:
    if side == np.inf:
        return True
    excess = slack_of(system, box, i, -sign, -side)
    return excess.infinite == 0 and excess.amount <= _NEGLIGIBLE * min(1.0, excess.size) + ROUNDING * excess.size


@strict_kernel
def _absorb(system: Constraints, box: Box, i: int, sign: float, side: float, entry: int) -> bool:
    """Make  sign · (row i) ≤ side  a bound on the variable of `entry`, if any, the rest being fixed."""
    left, lost, size = side, 0.0, abs(side)
    for k in range(system.start[i], system.start[i + 1]):
        if k != entry:
            term = sign * system.value[k] * box.lower[system.column[k]]
            left, lost = added(left, lost, -term)
            size += abs(term)
    left = left + lost if abs(left + lost) > ROUNDING * size else 0.0
    # A row of tiny numbers is held to their scale, and every row to a little less than a solution is.
    allowance = max(0.99 * TOLERANCE * min(1.0, size), _NEGLIGIBLE) + ROUNDING * size
    if entry < 0:
        return left >= -allowance
    a, j = sign * system.value[entry], system.column[entry]
    low = box.lower[j] if a > 0.0 else -box.upper[j]
    if abs(a) * low > left + allowance:
        return False
    limit = left / abs(a)
    if system.integer[j]:
        limit = np.floor(limit + min(allowance / abs(a), 1e-3))
    if limit < low or abs(a) * (limit - low) <= ROUNDING * size:
        limit = low
    if a > 0.0:
        box.upper[j] = min(box.upper[j], limit)
    else:
        box.lower[j] = max(box.lower[j], 0.0 - limit)
    return True


@kernel
def fix_by_cost(system: Constraints, box: Box, cost: Floats) -> None:
    """Fix a variable at a finite bound if neither its cost nor any row objects to moving it there."""
    may_fall, may_rise = np.empty(len(cost), np.bool_), np.empty(len(cost), np.bool_)
    for j in range(len(cost)):
        may_fall[j], may_rise[j] = cost[j] >= 0.0, cost[j] <= 0.0
    for i in range(len(system.row_lower)):
        no_floor, no_ceiling = system.row_lower[i] == -np.inf, system.row_upper[i] == np.inf
        for k in range(system.start[i], system.start[i + 1]):
            j, positive = system.column[k], system.value[k] > 0.0
            may_fall[j] &= no_floor if positive else no_ceiling
            may_rise[j] &= no_ceiling if positive else no_floor
    for j in range(len(cost)):
        if may_fall[j] and box.lower[j] > -np.inf:
            box.upper[j] = box.lower[j]
        elif may_rise[j] and box.upper[j] < np.inf:
            box.lower[j] = box.upper[j]


@strict_kernel
def wake(incidence: Incidence, moved: Mask, due: Mask) -> None:
    for j in range(len(moved)):
        if moved[j]:
            for k in range(incidence.start[j], incidence.start[j + 1]):
                due[incidence.row[k]] = True


@strict_kernel
def shrink_coefficients(system: Constraints, by_blocks: Box, by_all: Box) -> None:
    """Cut integers' coefficients in one-sided rows down to the most by which the row can be exceeded.

    Take aᵀx ≤ b, whose greatest activity is b + e, and an integer x_j ≤ u with a_j > e. The row holds whenever
    x_j < u, so a_j may become e and b become b - (a_j - e) u. The new row implies the old one for every x_j ≤ u,
    which is why e may come from bounds that are only implied.
    """
    for i in range(len(system.row_lower)):
        if (system.row_lower[i] == -np.inf) == (system.row_upper[i] == np.inf):
            continue
        sign, sides = (1.0, system.row_upper) if system.row_upper[i] < np.inf else (-1.0, system.row_lower)
        for box, factor in ((by_blocks, _SHRINKS), (by_all, _BIG_M)):
            largest, finest = _steps(system, box, i)
            if largest <= factor * min(finest, 1.0 / _CLEARLY):
                continue
            excess = slack_of(system, box, i, -sign, -sign * sides[i])
            # Going below the row's finest step would only magnify its noise, unless that step is itself a big M.
            enough = excess.amount + excess.error
            if not TOLERANCE + ROUNDING * excess.size < _CLEARLY * enough < _CLEARLY * _CLEARLY * finest:
                enough = max(enough, finest)
            if excess.infinite or largest <= factor * enough:
                continue
            side, lost = sides[i], 0.0
            for k in range(system.start[i], system.start[i + 1]):
                a, j = system.value[k], system.column[k]
                if system.integer[j] and abs(a) > enough:
                    end = box.upper[j] if sign * a > 0.0 else box.lower[j]
                    system.value[k] = enough if a > 0.0 else -enough
                    side, lost = added(side, lost, -a * end)
                    side, lost = added(side, lost, system.value[k] * end)
            sides[i] = side + lost


@strict_kernel
def _steps(system: Constraints, box: Box, i: int) -> tuple[float, float]:
    """The largest coefficient of an integer; and the least, or else the widest continuous term if that is less."""
    largest, finest, widest, size = 0.0, np.inf, 0.0, 1.0
    for k in range(system.start[i], system.start[i + 1]):
        a, j = abs(system.value[k]), system.column[k]
        if system.integer[j]:
            largest, finest = max(largest, a), min(finest, a)
        else:
            widest, size = max(widest, a * (box.upper[j] - box.lower[j])), max(size, abs(a * box.lower[j]))
    return largest, min(finest, widest) if widest > _NEGLIGIBLE * size else finest


@kernel
def without_fixed(system: Constraints, box: Box, kept_row: Mask) -> Constraints:
    """The kept rows over the unfixed variables, which are numbered afresh."""
    number, integer, columns = np.empty(len(box.lower), np.int64), np.empty(len(box.lower), np.bool_), 0
    for j in range(len(number)):
        number[j], integer[columns] = columns if box.lower[j] < box.upper[j] else -1, system.integer[j]
        columns += number[j] >= 0
    start, column, value = np.zeros_like(system.start), np.empty_like(system.column), np.empty_like(system.value)
    row_lower, row_upper, rows, at = system.row_lower.copy(), system.row_upper.copy(), 0, 0
    for i in range(len(kept_row)):
        if not kept_row[i]:
            continue
        total = lost = size = 0.0
        for k in range(system.start[i], system.start[i + 1]):
            j = system.column[k]
            if number[j] >= 0:
                column[at], value[at] = number[j], system.value[k]
                at += 1
            else:
                total, lost = added(total, lost, system.value[k] * box.lower[j])
                size += abs(system.value[k] * box.lower[j])
        low, high = row_lower[i] - total - lost, row_upper[i] - total - lost
        row_lower[rows] = low if abs(low) > ROUNDING * size else 0.0
        row_upper[rows] = high if abs(high) > ROUNDING * size else 0.0
        rows += 1
        start[rows] = at
    return Constraints(
        start[: rows + 1], column[:at], value[:at], row_lower[:rows], row_upper[:rows], integer[:columns]
    )
