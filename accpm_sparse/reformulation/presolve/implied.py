"""Bound propagation: the bounds that rows imply.

Each sweep reads only the bounds of the sweep before. So the order of rows changes nothing, and identical blocks
get identical bounds.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.jit import kernel, strict_kernel
from ...support.linear import Linear
from .system import FINE, ROUNDING, TOLERANCE, Box, Constraints, Incidence, box_of, incidence_of, slack_of, system_of

_SWEEPS = 100  # enough for a chain of periods; a cycle of rows may creep for ever
_PROGRESS = 0.03  # of its range: a continuous variable that gains less does not wake its rows
_LARGEST = 1e15  # a bound beyond this is no better than none
_LARGEST_WHOLE = 1e7  # and integers' bounds are written into the model, where they must not upset a simplex
_NEARLY_WHOLE = 1e-3  # the most that the tolerance adds to an integer's bound, in a row of tiny entries


class RowQueue(NamedTuple):
    usable: Mask  # per row: it may be drawn on
    due: Mask  # per row: a bound in it has moved since it was last looked at


def implied_bounds(model: Linear) -> tuple[Floats, Floats]:
    """Bounds that every solution keeps, by all rows. If the rows contradict each other, the model's own."""
    system, box, every = system_of(model), box_of(model), np.ones(len(model.row_lower), np.bool_)
    if (box.lower > box.upper).any() or propagate(
        system, incidence_of(system), box, RowQueue(every, every.copy())
    ) >= 0:
        return box_of(model)
    return box


@kernel
def propagate(system: Constraints, incidence: Incidence, box: Box, queue: RowQueue) -> int:
    """Shrink `box`. Returns a row that cannot be met, or the number of rows plus a variable that has no value."""
    rows, new = len(queue.due), Box(box.lower.copy(), box.upper.copy())
    for _ in range(_SWEEPS):
        for i in range(rows):
            if queue.due[i] and queue.usable[i]:
                queue.due[i] = False
                for sign, side in ((1.0, system.row_upper[i]), (-1.0, -system.row_lower[i])):
                    if side < np.inf and not _narrow(system, box, new, i, sign, side):
                        return i
        woken = False
        for j in range(len(box.lower)):
            low, high = new.lower[j], new.upper[j]
            if low == box.lower[j] and high == box.upper[j]:
                continue
            if low > high:
                if system.integer[j] or low - high > TOLERANCE * max(1.0, abs(low)):
                    return rows + j
                low, high = new.lower[j], new.upper[j] = high, low
            width = box.upper[j] - box.lower[j]
            if system.integer[j] or _gains(box.lower[j], low, width) or _gains(box.upper[j], high, width):
                woken = True
                for k in range(incidence.start[j], incidence.start[j + 1]):
                    queue.due[incidence.row[k]] = True
            box.lower[j], box.upper[j] = low, high
        if not woken:
            break
    return FINE


@strict_kernel
def _gains(old: float, new: float, width: float) -> bool:
    return old != new and abs(new - old) >= _PROGRESS * (width if width < np.inf else abs(old))


@strict_kernel
def _narrow(system: Constraints, box: Box, new: Box, i: int, sign: float, side: float) -> bool:
    """Put into `new` what  sign · (row i) ≤ side  leaves each variable. False if it surely cannot be met."""
    slack = slack_of(system, box, i, sign, side)
    if slack.infinite > 1:
        return True
    allowance = TOLERANCE + ROUNDING * slack.size
    if slack.infinite == 0 and slack.amount < -allowance:
        # An implied bound is only as sharp as the tolerance of the row behind it.
        for k in range(system.start[i], system.start[i + 1]):
            if not system.integer[system.column[k]]:
                return slack.amount >= -TOLERANCE * max(1.0, slack.size)
        return False
    for k in range(system.start[i], system.start[i + 1]):
        a, j = sign * system.value[k], system.column[k]
        # In terms of ±x, whichever has the positive entry.
        low, high = (box.lower[j], box.upper[j]) if a > 0.0 else (-box.upper[j], -box.lower[j])
        if (low == -np.inf) != (slack.infinite == 1) or (slack.infinite == 0 and slack.amount >= abs(a) * (high - low)):
            continue
        base = low if slack.infinite == 0 else 0.0
        if system.integer[j]:
            grace = min(TOLERANCE, _NEARLY_WHOLE * abs(a)) + ROUNDING * slack.size
            limit = base + np.floor((slack.amount + grace) / abs(a))
        else:
            step = (slack.amount + slack.error) / abs(a)
            limit = base + step
            if step != np.floor(step):
                limit += ROUNDING * (abs(base) + abs(step))
        if abs(limit) <= (_LARGEST_WHOLE if system.integer[j] else _LARGEST):
            if a > 0.0:
                new.upper[j] = min(new.upper[j], max(limit, low))
            else:
                new.lower[j] = max(new.lower[j], 0.0 - max(limit, low))
    return True
