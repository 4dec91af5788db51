"""FTRAN and BTRAN with a factored basis, and its update in product form.

The right-hand side is in `factor.dense`. Walking its marks visits the nonzeros in pivot order, so a solve costs
little more than the entries that it touches. Where vectors come out dense, the marks are ignored.
"""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.bits import highest_bit, lowest_bit
from ...support.jit import inner_kernel, whole
from ..records import Records
from .lp import MOST_UPDATES, Factor, Sparse

NEGLIGIBLE = 1e-14  # in a pivot row or column, whose scale is 1
_DENSE = 0.3  # with a larger share of nonzeros, marking them costs more than it saves


@inner_kernel
def subtract(dense: Floats, marks: Ints, entries: Records, span: tuple[int, int], times: float) -> None:
    for p in range(span[0], span[1]):
        i = entries[p].index
        dense[i] -= times * entries[p].value
        marks[i >> 6] |= np.int64(1) << (i & 63)


@inner_kernel
def subtract_unmarked(dense: Floats, entries: Records, span: tuple[int, int], times: float) -> None:
    for p in range(span[0], span[1]):
        dense[entries[p].index] -= times * entries[p].value


@inner_kernel
def gather_unmarked(dense: Floats, marks: Ints, size: int, out: Records, drop: float) -> int:
    count = whole(0)
    for i in range(size):
        out[count].index, out[count].value = i, dense[i]
        count += abs(dense[i]) > drop
        dense[i], marks[i >> 6] = 0.0, 0
    return count


@inner_kernel
def gather(dense: Floats, marks: Ints, size: int, out: Records, drop: float) -> int:
    """Move the entries larger than `drop` to `out`, clear the rest, and return their number."""
    count = 0
    for word in range((size + 63) >> 6):
        bits, marks[word] = marks[word], 0
        while bits:
            bit = lowest_bit(bits)
            bits &= np.int64(-2) << bit
            i = 64 * word + bit
            if abs(dense[i]) > drop:
                out[count].index, out[count].value = i, dense[i]
                count += 1
            dense[i] = 0.0
    return count


@inner_kernel
def _substitute(lists: Sparse, pivots: Records, dense: Floats, marks: Ints, drop: float) -> int:
    """Forward and back. Returns the work."""
    start, words, work = lists.start, (len(pivots) + 63) >> 6, 0
    for word in range(words):
        bits = marks[word]
        while bits:
            bit = lowest_bit(bits)
            k = 64 * word + bit
            if abs(dense[k]) > drop:
                span = start[2 * k + 1], start[2 * k + 2]
                subtract(dense, marks, lists.entries, span, dense[k] * pivots[k].inverse)
                work += 8 + start[2 * k + 2] - whole(start[2 * k + 1])
            bits = marks[word] & (np.int64(-2) << bit)
    for word in range(words - 1, -1, -1):
        bits = marks[word]
        while bits:
            bit = highest_bit(bits)
            k = 64 * word + bit
            dense[k] *= pivots[k].inverse
            if abs(dense[k]) > drop:
                subtract(dense, marks, lists.entries, (start[2 * k], start[2 * k + 1]), dense[k])
                work += 8 + start[2 * k + 1] - whole(start[2 * k])
            bits = marks[word] & ~(np.int64(-1) << bit)
    return work + 3 * words + 60


@inner_kernel
def _substitute_unmarked(lists: Sparse, pivots: Records, dense: Floats, drop: float) -> int:
    start, entries = lists
    for k in range(len(pivots)):
        if abs(dense[k]) > drop:
            subtract_unmarked(dense, entries, (start[2 * k + 1], start[2 * k + 2]), dense[k] * pivots[k].inverse)
    for k in range(len(pivots) - 1, -1, -1):
        dense[k] *= pivots[k].inverse
        if abs(dense[k]) > drop:
            subtract_unmarked(dense, entries, (start[2 * k], start[2 * k + 1]), dense[k])
    return 60 + 6 * len(pivots) + whole(start[2 * len(pivots)])


@inner_kernel
def _finish(factor: Factor, out: Records, drop: float) -> int:
    state, size = factor.state[0], len(factor.pivots)
    if state.density > _DENSE:
        count = gather_unmarked(factor.dense, factor.marks, size, out, drop)
    else:
        count = gather(factor.dense, factor.marks, size, out, drop)
    state.density += 0.1 * (count / (size + 1) - state.density)
    return count


@inner_kernel
def ftran(factor: Factor, out: Records, drop: float) -> int:
    """B⁻¹ times a vector that is indexed by the rows' ranks. Returns the length of `out`, which is by position."""
    state, dense, marks, (start, entries) = factor.state[0], factor.dense, factor.marks, factor.updates
    work, dense_mode = 2 * state.updates, state.density > _DENSE
    if dense_mode:
        state.work += _substitute_unmarked(factor.by_column, factor.pivots, dense, drop)
    else:
        state.work += _substitute(factor.by_column, factor.pivots, dense, marks, drop)
    for t in range(state.updates):
        lead = entries[start[t]]
        if abs(dense[lead.index]) > drop:
            dense[lead.index] *= lead.value
            if dense_mode:
                subtract_unmarked(dense, entries, (start[t] + 1, start[t + 1]), dense[lead.index])
            else:
                subtract(dense, marks, entries, (start[t] + 1, start[t + 1]), dense[lead.index])
            work += start[t + 1] - whole(start[t])
    state.work += work
    state.update_work += work
    return _finish(factor, out, drop)


@inner_kernel
def btran(factor: Factor, out: Records, drop: float) -> int:
    """B⁻ᵀ times a vector that is indexed by position. Returns the length of `out`, which is by row."""
    state, dense, marks, (start, entries) = factor.state[0], factor.dense, factor.marks, factor.updates
    for t in range(state.updates - 1, -1, -1):
        k = entries[start[t]].index
        total = dense[k]
        for p in range(start[t] + 1, start[t + 1]):
            total -= entries[p].value * dense[entries[p].index]
        dense[k] = total * entries[start[t]].value
        marks[k >> 6] |= np.int64(total != 0.0) << (k & 63)
    work = whole(start[state.updates]) + 4 * state.updates
    state.update_work += work
    if state.density > _DENSE:
        state.work += work + _substitute_unmarked(factor.by_row, factor.pivots, dense, drop)
    else:
        state.work += work + _substitute(factor.by_row, factor.pivots, dense, marks, drop)
    count = _finish(factor, out, drop)
    for at in range(count):
        out[at].index = factor.pivots[out[at].index].row
    return count


@inner_kernel
def update(factor: Factor, column: Records, at: int, variable: int) -> None:
    """`variable`, whose solved column this is, takes the position of entry `at`."""
    state, (start, entries) = factor.state[0], factor.updates
    first = whole(start[state.updates])
    for p in range(len(column)):
        entries[first + p] = column[p]
    entries[first + at] = column[0]
    entries[first].index, entries[first].value = column[at].index, 1.0 / column[at].value
    factor.pivots[column[at].index].variable = variable
    state.updates += 1
    start[state.updates] = first + len(column)
    # The mean cost of a pivot is least if the updates are dropped once they have cost as much as a new factor.
    state.factored = state.updates < MOST_UPDATES and state.update_work < state.factor_work
