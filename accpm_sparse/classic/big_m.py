"""Big-M: a first interior point, or a new one after cuts have removed it."""

import numpy as np

from ..linalg.rows import Rows
from ..support.arrays import Floats
from .barrier import Barrier

_CHARGE = 1e3  # the artificial variable costs this many times what the objective could gain from it
_ATTEMPTS = 3


def with_artificial(barrier: Barrier, violated: np.ndarray, charge: float, room: float, floor: float) -> Barrier:
    """The same barrier with a variable t subtracted from the violated rows, placed after u."""
    rows, size = barrier.rows, barrier.size
    t = 2 * float((barrier.along(barrier.y) - barrier.side)[violated].max(initial=0.0)) + room
    ends = rows.start[1:][violated]
    start = rows.start + np.concatenate(([0], np.cumsum(violated)))
    widened = Rows(start, np.insert(rows.column, ends, size), np.insert(rows.value, ends, -1.0))
    gain, y = np.insert(barrier.gain, size, -charge), np.insert(barrier.y, size, t)
    box = np.append(barrier.lower, floor * t), np.append(barrier.upper, 4 * t)
    rho = float(gain @ y) - charge * t
    terms = widened, barrier.group, barrier.side, barrier.weight
    return Barrier(*terms, *box, gain, rho, barrier.q + 2, y, barrier.solver, stop=barrier.stop)


def move_inside(barrier: Barrier, theta: float, epsilon: float) -> bool:
    """Run the method of centres on the widened problem until the true rows hold strictly. False if they never do.

    ρ is left for the caller to set.
    """
    excess = barrier.along(barrier.y) - barrier.side
    if (excess < 0.0).all():
        return True
    lengths = np.abs(barrier.rows.value).max(initial=0.0) or 1.0
    charge = _CHARGE * (
        np.abs(barrier.gain[: barrier.size]).sum() / lengths + barrier.gain[barrier.size :].sum() or 1.0
    )
    room = max(float(excess.max()), 1e-9 * (1 + np.abs(barrier.side).max()))
    found = False
    for _ in range(_ATTEMPTS):
        wide = with_artificial(barrier, excess >= 0.0, charge, room, -1.0)
        first_gap = wide.level() - wide.rho
        while not found and wide.level() - wide.rho > 1e-9 * first_gap:
            wide.centre(epsilon)
            y: Floats = np.delete(wide.y, barrier.size)
            if found := bool((barrier.along(y) < barrier.side).all()):
                barrier.y = y
            wide.rho += theta * (wide.level() - wide.rho)
        barrier.steps += wide.steps
        charge *= _CHARGE
        if found:
            break
    barrier.changed()
    return found
