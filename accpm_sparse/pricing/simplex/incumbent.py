"""Rounding an LP's solution to a point of its block, and checking it."""

import numpy as np

from ...support.arrays import Floats
from ...support.jit import inner_kernel, whole
from ..records import Records
from .lp import Lp

_RELATIVE = 5e-10  # what a row may be off by, as a share of its terms
_ABSOLUTE = 1e-11  # or else at all, both in our units and in the user's


@inner_kernel
def update_incumbent(lp: Lp, scale: Floats, integers: Records, points: tuple[Floats, Floats], value: float) -> float:
    """Round the solution into the first of `points`. If it fits and costs less than `value`, it replaces the second.

    Returns the cost of the second.
    """
    variables, (start, entries), (trial, best), cost = lp.variables, lp.rows, points, 0.0
    height, snap = len(start) - 1, lp.factor.state[0].primal_tolerance
    lp.factor.state[0].work += 4 * len(variables) + start[height] - whole(start[0])
    for j in range(height, len(variables)):
        v = variables[j]
        x = v.x if abs(v.x) > snap else 0.0
        trial[j] = v.lower if x < v.lower + snap else v.upper if x > v.upper - snap else x
    for at in range(len(integers)):
        j = integers[at].variable
        trial[j] = np.rint(variables[j].x * scale[j]) / scale[j]
        trial[j] = min(max(trial[j], variables[j].lower), variables[j].upper)
    for j in range(height, len(variables)):
        cost += variables[j].cost * trial[j]
    if cost >= value:
        return value
    for i in range(height):
        activity, terms = 0.0, 0.0
        for p in range(start[i] + 1, start[i + 1]):
            term = entries[p].value * trial[entries[p].index]
            activity += term
            terms += abs(term)
        off = max(variables[i].lower - activity, activity - variables[i].upper)
        if off > _RELATIVE * terms and off * max(scale[i], 1.0) > _ABSOLUTE:
            return value
    for j in range(height, len(variables)):
        best[j - height] = trial[j] * scale[j]
    return cost
