"""The primal simplex method, with Devex pricing and Harris's ratio test.

Moving a basic value amounts to changing the right-hand side. That is how degeneracy is broken, and how a value
just outside its bounds is let go; the caller's next `refresh_values` takes it all back.
"""

import numpy as np

from ...support.jit import inner_kernel, whole
from ..records import Records
from .basis import SMALLEST_PIVOT, STALL, exchange, improves, jitter, pivot_column, pivot_row, pivots_agree
from .lp import AGAIN, AT_LOWER, AT_UPPER, BASIC, DOUBTFUL, EXHAUSTED, UNBOUNDED, Lp
from .lu import factorise

_PERTURBATION = 1e3  # in tolerances
_NOISE = 1e-13  # in a solved column
_STALE = 10.0  # a Devex weight that is this many times too large starts a new framework


@inner_kernel
def _begin(lp: Lp) -> int:
    """Start a reference framework, and list the improving variables."""
    state, count = lp.factor.state[0], 0
    tolerance = state.dual_tolerance * state.dual_size
    for j in range(len(lp.variables)):
        v = lp.variables[j]
        v.weight, v.reference = 1.0, v.status != BASIC
        v.listed = (v.status != BASIC) & improves(v, tolerance)
        lp.scratch.candidates[count] = j
        count += v.listed
    state.work += 2 * len(lp.variables)
    state.weighted = False
    return count


@inner_kernel
def _entering(lp: Lp, listed: int) -> tuple[int, int]:
    """The steepest variable or -1, and the length of the list without those that no longer improve."""
    state, candidates, best, steepest, count = lp.factor.state[0], lp.scratch.candidates, -1, 0.0, 0
    tolerance = state.dual_tolerance * state.dual_size
    for at in range(listed):
        j = candidates[at]
        v = lp.variables[j]
        v.listed = improves(v, tolerance)
        candidates[count] = j
        count += v.listed
        if v.listed * abs(v.reduced) > steepest * v.weight:
            best, steepest = j, abs(v.reduced) / v.weight
    state.work += 3 * listed
    return best, count


@inner_kernel
def _leaving(lp: Lp, column: Records, sign: float, span: float) -> tuple[int, float]:
    """The entry of the column that blocks, or -1 if none does within `span`, and the step."""
    tolerance, limit = 0.5 * lp.factor.state[0].primal_tolerance, np.inf
    for at in range(len(column)):
        v, fall = lp.variables[lp.factor.pivots[column[at].index].variable], sign * column[at].value
        slack = max(v.x - v.lower if fall > 0.0 else v.upper - v.x, 0.0)
        if abs(fall) > SMALLEST_PIVOT:
            limit = min(limit, (slack + tolerance) / abs(fall))
    best, largest, step = -1, SMALLEST_PIVOT, span
    if limit < span:
        for at in range(len(column)):
            v, fall = lp.variables[lp.factor.pivots[column[at].index].variable], sign * column[at].value
            slack = max(v.x - v.lower if fall > 0.0 else v.upper - v.x, 0.0)
            if abs(fall) > largest and slack / abs(fall) <= limit:
                best, largest, step = at, abs(fall), slack / abs(fall)
    return best, step


@inner_kernel
def _check_ray(lp: Lp, column: Records, sign: float) -> int:
    """An entry that is too small to pivot on may still block."""
    for at in range(len(column)):
        v, fall = lp.variables[lp.factor.pivots[column[at].index].variable], sign * column[at].value
        if abs(fall) > _NOISE and abs(v.lower if fall > 0.0 else v.upper) < np.inf:
            return DOUBTFUL
    return UNBOUNDED


@inner_kernel
def _perturb(lp: Lp) -> None:
    state = lp.factor.state[0]
    for k in range(len(lp.factor.pivots)):
        v = lp.variables[lp.factor.pivots[k].variable]
        margin = _PERTURBATION * state.primal_tolerance * (1.0 + abs(v.x)) * jitter(k, state.pivots)
        margin = min(margin, 0.25 * (v.upper - v.lower))
        v.x = min(max(v.x, v.lower + margin), v.upper - margin)


@inner_kernel
def primal_simplex(lp: Lp) -> int:
    """From a feasible basis. AGAIN asks the caller to compute values and reduced costs afresh, and to look."""
    variables, pivots, state, scratch = lp.variables, lp.factor.pivots, lp.factor.state[0], lp.scratch
    listed, stalled, first = _begin(lp), 0, state.pivots
    while True:
        j, listed = _entering(lp, listed)
        if j < 0:
            return AGAIN
        if state.work >= state.work_limit or state.pivots >= state.pivot_limit:
            return EXHAUSTED
        new = variables[j]
        sign, column = -1.0 if new.reduced > 0.0 else 1.0, scratch.column[: pivot_column(lp, j)]
        at, step = _leaving(lp, column, sign, new.upper - new.lower)
        if step == np.inf:
            state.factored = state.updates == 0
            return _check_ray(lp, column, sign) if state.factored and state.pivots == first else AGAIN
        length = 1.0 * new.reference
        for p in range(len(column)):
            v = variables[pivots[column[p].index].variable]
            v.x -= sign * step * column[p].value
            length += v.reference * column[p].value * column[p].value
        if at < 0:
            new.x, new.status = (new.upper, AT_UPPER) if sign > 0.0 else (new.lower, AT_LOWER)
            state.work += 100 + 8 * len(column)
            continue
        new.x += sign * step
        pivot, old = column[at].value, variables[pivots[column[at].index].variable]
        old.x = old.lower if sign * pivot > 0.0 else old.upper
        row, in_row = scratch.row[: pivot_row(lp, whole(column[at].index))[1]], 0.0
        length = max(np.sqrt(length), 1.0)
        stale, ratio = new.weight > _STALE * length, length / abs(pivot)
        for p in range(len(row)):
            v = variables[row[p].index]
            v.weight = max(v.weight, ratio * abs(row[p].value))
            in_row = row[p].value if row[p].index == j else in_row
        if state.updates and not pivots_agree(in_row, pivot):
            state.factored = False
            return AGAIN
        old.weight = max(ratio, 1.0)
        exchange(lp, j, column, at, row)
        tolerance = state.dual_tolerance * state.dual_size
        for p in range(len(row)):
            v = variables[row[p].index]
            joins = improves(v, tolerance) > v.listed
            v.listed, scratch.candidates[listed] = v.listed | joins, row[p].index
            listed += joins
        stalled = stalled + 1 if step * abs(pivot) <= state.primal_tolerance else 0
        if stalled > STALL:
            _perturb(lp)
            stalled = 0
        if not state.factored and not factorise(lp):
            return AGAIN
        if stale:
            listed = _begin(lp)
