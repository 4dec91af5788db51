"""The dual simplex method, with steepest-edge pricing and a bound-flipping ratio test.

Moving a reduced cost amounts to changing that cost. That is how any basis is made dual feasible, and how
degeneracy is broken; the caller's next `refresh_duals` takes it all back.
"""

import numpy as np

from ...support.jit import inner_kernel, whole
from ..records import Records
from .basis import (
    SMALLEST_PIVOT,
    STALL,
    add_column,
    exchange,
    improves,
    jitter,
    pivot_column,
    pivot_row,
    pivots_agree,
    reduce_costs,
    violation,
)
from .lp import AGAIN, AT_LOWER, AT_UPPER, BASIC, CUT_OFF, DOUBTFUL, EXHAUSTED, INFEASIBLE, Lp
from .lu import factorise
from .triangular import NEGLIGIBLE, ftran

_PERTURBATION = 1e4  # in tolerances
_SHIFT = 1e-3  # a reduced cost of the wrong sign becomes about this share of itself, with the right one
_WEIGHT_ERROR = 4.0  # weights start as guesses; a row whose weight proves this much larger is reconsidered
_LEAST_WEIGHT = 1e-2  # updates of a guessed weight could take it below 0
_WEAK_PIVOT = 1e-4  # a pivot this much smaller than one already passed is not worth the longer step


@inner_kernel
def _begin(lp: Lp) -> float:
    """Make the basis dual feasible, and return its cost."""
    state, value = lp.factor.state[0], 0.0
    tolerance = state.dual_tolerance * state.dual_size
    for j in range(len(lp.variables)):
        v = lp.variables[j]
        v.weight = v.weight if state.weighted else 1.0
        value += v.cost * v.x
        if v.status != BASIC and improves(v, tolerance):
            v.reduced *= -_SHIFT * jitter(j, state.pivots) if v.x == v.lower or v.x == v.upper else 0.0
    state.priced, state.weighted = False, True
    state.work += 2 * len(lp.variables)
    return value


@inner_kernel
def _perturb(lp: Lp) -> None:
    state = lp.factor.state[0]
    size = state.dual_size
    if size == 0.0:
        for j in range(len(lp.variables)):
            size += abs(lp.variables[j].cost) / len(lp.variables)
    for j in range(len(lp.variables)):
        v = lp.variables[j]
        margin = _PERTURBATION * state.dual_tolerance * (size if size else 1.0) * jitter(j, state.pivots)
        if v.status != BASIC and v.x == v.lower:
            v.reduced = max(v.reduced, margin)
        elif v.status != BASIC and v.x == v.upper:
            v.reduced = min(v.reduced, -margin)
    state.work += 8 * len(lp.variables)


@inner_kernel
def _list_infeasible(lp: Lp) -> int:
    tolerance, count = lp.factor.state[0].primal_tolerance, 0
    for k in range(len(lp.factor.pivots)):
        v = lp.variables[lp.factor.pivots[k].variable]
        v.listed = violation(v, tolerance) != 0.0
        lp.scratch.candidates[count] = k
        count += v.listed
    return count


@inner_kernel
def _leaving(lp: Lp, listed: int) -> tuple[int, int]:
    """The steepest position or -1, and the length of the list without those that are feasible."""
    state, candidates, best, steepest, count = lp.factor.state[0], lp.scratch.candidates, -1, 0.0, 0
    for at in range(listed):
        k = candidates[at]
        v = lp.variables[lp.factor.pivots[k].variable]
        gap = abs(violation(v, state.primal_tolerance))
        v.listed = gap != 0.0
        candidates[count] = k
        count += v.listed
        if gap * gap > steepest * v.weight:
            best, steepest = k, gap * gap / v.weight
    state.work += 4 * listed
    return best, count


@inner_kernel
def _swap(row: Records, p: int, q: int) -> None:
    row[p].index, row[q].index = row[q].index, row[p].index
    row[p].value, row[q].value = row[q].value, row[p].value


@inner_kernel
def _entering(lp: Lp, row: Records, gap: float) -> tuple[int, int]:
    """The entry of the row that enters or -1, and how many flip; these are moved to the front.

    Breakpoints are passed in Harris's groups for as long as flipping them leaves some of the gap.
    """
    variables, state, sign, count = lp.variables, lp.factor.state[0], 1.0 if gap > 0.0 else -1.0, whole(0)
    for p in range(len(row)):
        v, fall = variables[row[p].index], sign * row[p].value
        if (fall > SMALLEST_PIVOT and v.x > v.lower) or (fall < -SMALLEST_PIVOT and v.x < v.upper):
            _swap(row, p, count)
            count += 1
    tolerance, left = 0.5 * state.dual_tolerance * state.dual_size, abs(gap)
    passed, best, flips, strongest = whole(0), -1, 0, 0.0
    while passed < count:
        limit, first, largest, at = np.inf, passed, 0.0, -1
        for p in range(first, count):
            slack = max(-sign * np.sign(row[p].value) * variables[row[p].index].reduced, 0.0)
            limit = min(limit, (slack + tolerance) / abs(row[p].value))
        limit *= 1.0 + 1e-15
        for p in range(first, count):
            v, size = variables[row[p].index], abs(row[p].value)
            if -sign * np.sign(row[p].value) * v.reduced <= limit * size:
                left -= size * (v.upper - v.lower)
                if size > largest:
                    largest, at = size, passed
                _swap(row, p, passed)
                passed += 1
        state.work += 5 * (count - first)
        if largest >= _WEAK_PIVOT * strongest:
            best, flips, strongest = at, first, max(strongest, largest)
        if left <= state.primal_tolerance or at < 0:
            return best, flips
    return -1, 0


@inner_kernel
def _move(lp: Lp, column: Records, step: float, listed: int) -> int:
    """Take a step along a solved column, and list the values that leave their bounds."""
    tolerance = lp.factor.state[0].primal_tolerance
    for p in range(len(column)):
        v = lp.variables[lp.factor.pivots[column[p].index].variable]
        v.x -= step * column[p].value
        if not v.listed and violation(v, tolerance) != 0.0:
            v.listed, lp.scratch.candidates[listed] = True, column[p].index
            listed += 1
    return listed


@inner_kernel
def _update_weights(lp: Lp, column: Records, at: int, duals: Records) -> float:
    """Forrest and Goldfarb's update, for which `duals` is used up. Returns the entering variable's weight."""
    factor, pivot = lp.factor, column[at].value
    weight = lp.variables[factor.pivots[column[at].index].variable].weight
    for p in range(len(duals)):
        k = factor.rank[duals[p].index]
        factor.dense[k] = duals[p].value
        factor.marks[k >> 6] |= np.int64(1) << (k & 63)
    overlap = lp.scratch.duals[: ftran(factor, lp.scratch.duals, NEGLIGIBLE)]
    for p in range(len(overlap)):
        factor.dense[overlap[p].index] = overlap[p].value
    for p in range(len(column)):
        v, ratio = lp.variables[factor.pivots[column[p].index].variable], column[p].value / pivot
        v.weight = max(v.weight + ratio * (ratio * weight - 2.0 * factor.dense[column[p].index]), _LEAST_WEIGHT)
    for p in range(len(overlap)):
        factor.dense[overlap[p].index] = 0.0
    return max(weight / (pivot * pivot), _LEAST_WEIGHT)


@inner_kernel
def dual_simplex(lp: Lp, cutoff: float) -> int:
    """From any basis. INFEASIBLE leaves Farkas's row in the reduced costs; like CUT_OFF, it is yet to be proven."""
    variables, pivots, state, scratch = lp.variables, lp.factor.pivots, lp.factor.state[0], lp.scratch
    value, listed, stalled = _begin(lp), _list_infeasible(lp), 0
    while True:
        position, listed = _leaving(lp, listed)
        if position < 0:
            return AGAIN
        if value > cutoff:
            return CUT_OFF
        if state.work >= state.work_limit or state.pivots >= state.pivot_limit:
            return EXHAUSTED
        old = variables[pivots[position].variable]
        target = old.lower if old.x < old.lower else old.upper
        height, count = pivot_row(lp, position)
        row, guess, old.weight = scratch.row[:count], old.weight, 0.0
        for p in range(height):
            old.weight += scratch.duals[p].value * scratch.duals[p].value
        if old.weight > _WEIGHT_ERROR * guess and listed > 1:
            continue
        chosen, flips = _entering(lp, row, target - old.x)
        if chosen < 0:
            for p in range(height):
                scratch.duals[p].value *= -1.0 if target > old.x else 1.0
            reduce_costs(lp, scratch.duals[:height], 0.0)
            return INFEASIBLE
        j, rises = whole(row[chosen].index), (target > old.x) != (row[chosen].value > 0.0)
        for p in range(flips):
            v = variables[row[p].index]
            x, v.status = (v.upper, AT_UPPER) if v.x == v.lower else (v.lower, AT_LOWER)
            add_column(lp, whole(row[p].index), x - v.x)
            value += v.reduced * (x - v.x)
            v.x = x
        if flips:
            listed = _move(lp, scratch.column[: ftran(lp.factor, scratch.column, 0.0)], 1.0, listed)
        new, column, at = variables[j], scratch.column[: pivot_column(lp, j)], whole(-1)
        for p in range(len(column)):
            at = p if column[p].index == position else at
        if at < 0 or (state.updates and not pivots_agree(row[chosen].value, column[at].value)):
            state.factored = False
            return AGAIN if state.updates else DOUBTFUL
        step = (old.x - target) / column[at].value
        listed = _move(lp, column, step, listed)
        new.weight = _update_weights(lp, column, at, scratch.duals[:height])
        old.x, new.x, new.listed = target, new.x + step, True
        new.reduced = max(new.reduced, 0.0) if rises else min(new.reduced, 0.0)
        value += new.reduced * step
        stalled = stalled + 1 if abs(new.reduced) <= state.dual_tolerance * state.dual_size else 0
        exchange(lp, j, column, at, row)
        if stalled > STALL:
            _perturb(lp)
            stalled = 0
        if not state.factored:
            state.weighted = factorise(lp)
            if not state.weighted:
                return AGAIN
            listed = _list_infeasible(lp)
