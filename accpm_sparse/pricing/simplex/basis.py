"""What the primal and dual methods share: values, reduced costs, pivot rows and columns, and the exchange."""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel, whole
from ..records import Records
from .lp import AT_LOWER, AT_UPPER, BASIC, Factor, Lp
from .triangular import (
    NEGLIGIBLE,
    btran,
    ftran,
    gather,
    gather_unmarked,
    subtract,
    subtract_unmarked,
    update,
)

SMALLEST_PIVOT = 1e-9
STALL = 12  # degenerate pivots in a row before the problem is perturbed
WIDEST_FLIP = 1e7  # flipping a variable across a wider range would drown the other values in rounding
_AGREEMENT = 1e-7  # of a pivot as found in its row and in its column


@inner_kernel
def jitter(j: int, seed: int) -> float:
    """A number from 1 to 2 that looks random and repeats from run to run."""
    return 1.0 + (((j + 1) * 40503 + seed * 9973) % 65521 * (j % 251 + 3) % 1021) / 1021


@inner_kernel
def violation(variable: np.record, tolerance: float) -> float:
    """The distance to its bounds, positive if it must rise, and 0 within the tolerance."""
    gap = max(variable.lower - variable.x, 0.0) + min(variable.upper - variable.x, 0.0)
    return gap if abs(gap) > tolerance * (1.0 + abs(variable.x)) else 0.0


@inner_kernel
def improves(variable: np.record, tolerance: float) -> bool:
    """Whether moving a variable that is not basic would lower the cost."""
    rises = (variable.reduced < -tolerance) & (variable.x < variable.upper)
    return rises | ((variable.reduced > tolerance) & (variable.x > variable.lower))


@inner_kernel
def add_column(lp: Lp, j: int, times: float) -> None:
    """To the right-hand side of the next solve."""
    factor, (start, entries) = lp.factor, lp.columns
    for p in range(start[j], start[j + 1]):
        k = factor.rank[entries[p].index]
        factor.dense[k] += times * entries[p].value
        factor.marks[k >> 6] |= np.int64(1) << (k & 63)


@inner_kernel
def refresh_values(lp: Lp, flip: bool) -> tuple[int, int]:
    """Put the other variables at their bounds, with `flip` at the cheaper ones, and solve for the basic ones.

    Returns the numbers of primal and of dual infeasibilities.
    """
    variables, factor, state, column = lp.variables, lp.factor, lp.factor.state[0], lp.scratch.column
    tolerance, primal, dual = state.dual_tolerance * state.dual_size, 0, 0
    for j in range(len(variables)):
        v = variables[j]
        if v.status == BASIC:
            v.x = 0.0
            continue
        if flip and abs(v.reduced) > tolerance and v.upper - v.lower < WIDEST_FLIP:
            v.status = AT_UPPER if v.reduced < 0.0 else AT_LOWER
        if v.upper < np.inf and (v.status == AT_UPPER or v.lower == -np.inf):
            v.x = v.upper
        else:
            v.x = v.lower if v.lower > -np.inf else 0.0
        dual += improves(v, tolerance)
        if v.x != 0.0:
            add_column(lp, j, -v.x)
    for at in range(ftran(factor, column, 0.0)):
        variables[factor.pivots[column[at].index].variable].x = column[at].value
    for k in range(len(factor.pivots)):
        primal += violation(variables[factor.pivots[k].variable], state.primal_tolerance) != 0.0
    state.work += 50 + 5 * len(variables)
    return primal, dual


@inner_kernel
def reduce_costs(lp: Lp, duals: Records, own: float) -> None:
    """reduced = own · cost - Aᵀ duals."""
    variables, state, (start, entries) = lp.variables, lp.factor.state[0], lp.rows
    for j in range(len(variables)):
        variables[j].reduced = own * variables[j].cost
        variables[j].terms = abs(variables[j].reduced)
    size, work = 0.0, 50 + len(variables)
    for at in range(len(duals)):
        i, dual = duals[at].index, duals[at].value
        size = max(size, abs(dual))
        for p in range(start[i], start[i + 1]):
            v, term = variables[entries[p].index], dual * entries[p].value
            v.reduced -= term
            v.terms += abs(term)
        work += 5 + 2 * (start[i + 1] - whole(start[i]))
    state.dual_size = size
    state.work += work


@inner_kernel
def refresh_duals(lp: Lp) -> None:
    """Afterwards, the reduced cost of a logical variable is its row's dual."""
    factor, duals, count = lp.factor, lp.scratch.duals, 0
    for k in range(len(factor.pivots)):
        factor.dense[k] = lp.variables[factor.pivots[k].variable].cost
        factor.marks[k >> 6] |= np.int64(factor.dense[k] != 0.0) << (k & 63)
    for at in range(btran(factor, duals, 0.0)):
        duals[count] = duals[at]
        count += lp.variables[duals[at].index].status != BASIC
    reduce_costs(lp, duals[:count], 1.0)
    factor.state[0].priced = True


@inner_kernel
def pivot_column(lp: Lp, j: int) -> int:
    add_column(lp, j, 1.0)
    return ftran(lp.factor, lp.scratch.column, NEGLIGIBLE)


@inner_kernel
def pivot_row(lp: Lp, position: int) -> tuple[int, int]:
    """That row of B⁻¹, and of B⁻¹A for the variables that could enter. Returns their lengths."""
    factor, (start, entries), duals, row = lp.factor, lp.rows, lp.scratch.duals, lp.scratch.row
    factor.dense[position] = 1.0
    factor.marks[position >> 6] = np.int64(1) << (position & 63)
    height, count, work = btran(factor, duals, NEGLIGIBLE), 0, 0
    for at in range(height):
        work += whole(start[duals[at].index + 1]) - start[duals[at].index]
    dense_mode = 2 * work > len(lp.variables)
    for at in range(height):
        i = duals[at].index
        if dense_mode:
            subtract_unmarked(factor.dense, entries, (start[i], start[i + 1]), -duals[at].value)
        else:
            subtract(factor.dense, factor.marks, entries, (start[i], start[i + 1]), -duals[at].value)
    if dense_mode:
        found = gather_unmarked(factor.dense, factor.marks, len(lp.variables), row, NEGLIGIBLE)
    else:
        found = gather(factor.dense, factor.marks, len(lp.variables), row, NEGLIGIBLE)
    for at in range(found):
        v = lp.variables[row[at].index]
        row[count] = row[at]
        count += (v.status != BASIC) & (v.lower < v.upper)
    factor.state[0].work += work + 5 * height + 10 * found
    return height, count


@hot_kernel
def inverse_rows(factor: Factor, positions: Ints, buffer: Records, out: Floats) -> None:
    for at in range(len(positions)):
        k = positions[at]
        factor.dense[k], factor.marks[k >> 6] = 1.0, np.int64(1) << (k & 63)
        for p in range(btran(factor, buffer, NEGLIGIBLE)):
            out[at, buffer[p].index] = buffer[p].value


@inner_kernel
def pivots_agree(in_row: float, in_column: float) -> bool:
    return abs(in_row - in_column) <= _AGREEMENT * abs(in_column)


@inner_kernel
def exchange(lp: Lp, entering: int, column: Records, at: int, row: Records) -> None:
    """Pivot on entry `at` of the column. The leaving variable must be at its bound already."""
    variables, state = lp.variables, lp.factor.state[0]
    new, old = variables[entering], variables[lp.factor.pivots[column[at].index].variable]
    step = new.reduced / column[at].value
    if step != 0.0:
        for p in range(len(row)):
            variables[row[p].index].reduced -= step * row[p].value
    new.reduced, new.status = 0.0, BASIC
    old.reduced, old.status = -step, AT_LOWER if old.x == old.lower else AT_UPPER
    state.dual_size = max(state.dual_size, abs(step))
    state.priced = False
    state.pivots += 1
    state.work += 200 + 10 * len(column)
    update(lp.factor, column, at, entering)
