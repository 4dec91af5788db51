"""Recognition of stock chains: balance rows in a line or a cycle, each joined to the next by the variables they share.

Each variable of a balance row is an arc, whose flow is `factor` times the variable. The rows are scaled so that

    flow of the sources of period t  +  flow of the links from t - 1  -  flow of the links to t + 1  =  demand[t].

That scaling absorbs losses, except for what is lost once round a cycle. A source's flow may have either sign, and
the slack of an inequality is a source. A source may have a set-up: a binary that is in one row, with that source alone,
and at one of its values leaves the source no choice.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, kernel
from ..protocol import Layout

ROUNDING = 1e-12  # relative: what scaling a row and a column, and summing a chain, can do to equal numbers
NARROW = 1e-6  # of a source's bounds: a wider range is a choice, even if it is rounding beside a huge M
DRIFT = 1e60  # rows whose scales differ by more could overflow


class Arcs(NamedTuple):
    column: Ints  # -1 for a slack
    factor: Floats
    low: Floats  # limits on the flow, beside the variable's bounds: a slack's, or those while set up
    high: Floats
    setup: Ints  # its column, or -1
    off: Floats  # the set-up's value that leaves no choice
    idle: Floats  # and the flow then


class Chains(NamedTuple):
    """Block k has the periods first[k]:first[k + 1], and none if it is no chain."""

    first: Ints
    demand: Floats
    slot: Ints  # period t has the sources slot[2t]:slot[2t + 1], and the links slot[2t + 1]:slot[2t + 2]
    arcs: Arcs
    gain: Floats  # per block: what reaches the first period of a unit that leaves the last, so 0 for a line
    linear: Mask  # per block: it has no integer variable, and one link between two periods


class _Incidence(NamedTuple):
    """Of one block, numbered from its first row and column."""

    entries: Ints  # per column: how many
    forcing: Ints  # per column: the row that it shares with its set-up or its source, or -1
    row: Ints  # per column: its two balance rows, or -1
    value: Floats  # and its coefficients in them
    neighbours: Ints  # per row: the two rows next to it, or -1
    balance: Mask  # per row


@kernel
def find_chains(layout: Layout, marked: Mask) -> Chains:
    size, periods, most_columns, most_rows = 0, 0, 0, 0
    for k in range(len(marked)):
        if marked[k]:
            columns, rows = layout.start[k + 1] - layout.start[k], layout.row_start[k + 1] - layout.row_start[k]
            size, periods = size + columns + rows, periods + rows
            most_columns, most_rows = max(most_columns, columns), max(most_rows, rows)
    column, setup = np.empty(size, np.int64), np.empty(size, np.int64)
    arcs = Arcs(column, np.empty(size), np.empty(size), np.empty(size), setup, np.empty(size), np.empty(size))
    first, slot = np.zeros(len(marked) + 1, np.int64), np.zeros(2 * periods + 1, np.int64)
    chains = Chains(first, np.empty(periods), slot, arcs, np.zeros(len(marked)), np.zeros(len(marked), np.bool_))
    entries, forcing = np.empty(most_columns, np.int64), np.empty(most_columns, np.int64)
    row = np.empty(2 * most_columns, np.int64)
    incidence = _Incidence(
        entries,
        forcing,
        row,
        np.empty(2 * most_columns),
        np.empty(2 * most_rows, np.int64),
        np.empty(most_rows, np.bool_),
    )
    for k in range(len(marked)):
        first[k + 1] = first[k]
        if marked[k] and _find_setups(layout, k, incidence) and _find_neighbours(layout, k, incidence):
            first[k + 1] += _walk(layout, k, incidence, chains)
    return chains


@hot_kernel
def _find_setups(layout: Layout, k: int, incidence: _Incidence) -> bool:
    rows, left, top = layout.rows, layout.start[k], layout.row_start[k]
    for j in range(layout.start[k + 1] - left):
        incidence.entries[j], incidence.forcing[j], incidence.row[2 * j], incidence.row[2 * j + 1] = 0, -1, -1, -1
    for p in range(rows.start[top], rows.start[layout.row_start[k + 1]]):
        incidence.entries[rows.column[p] - left] += 1
        if incidence.entries[rows.column[p] - left] > 2 or rows.value[p] == 0.0:
            return False
    for i in range(top, layout.row_start[k + 1]):
        incidence.balance[i - top], incidence.neighbours[2 * (i - top)], incidence.neighbours[2 * (i - top) + 1] = (
            True,
            -1,
            -1,
        )
        if rows.start[i + 1] - rows.start[i] == 2:
            for side in range(2):
                y, x = rows.column[rows.start[i] + side], rows.column[rows.start[i] + 1 - side]
                binary = layout.integer[y] and layout.upper[y] - layout.lower[y] == 1.0
                if (
                    binary
                    and incidence.entries[y - left] == 1
                    and incidence.entries[x - left] == 2
                    and incidence.forcing[x - left] < 0
                ):
                    incidence.forcing[x - left], incidence.forcing[y - left], incidence.balance[i - top] = i, i, False
    for j in range(layout.start[k + 1] - left):
        if incidence.entries[j] == 0:
            return False
    return True


@hot_kernel
def _find_neighbours(layout: Layout, k: int, incidence: _Incidence) -> bool:
    rows, left, top = layout.rows, layout.start[k], layout.row_start[k]
    for i in range(layout.row_start[k + 1] - top):
        if incidence.balance[i]:
            for p in range(rows.start[top + i], rows.start[top + i + 1]):
                at = 2 * (rows.column[p] - left)
                at += incidence.row[at] >= 0
                incidence.row[at], incidence.value[at] = i, rows.value[p]
    for at in range(2 * (layout.start[k + 1] - left)):
        i, other = incidence.row[at], incidence.row[at ^ 1]
        if i >= 0 and other >= 0 and incidence.neighbours[2 * i] != other and incidence.neighbours[2 * i + 1] != other:
            if incidence.neighbours[2 * i + 1] >= 0:
                return False
            incidence.neighbours[2 * i + (incidence.neighbours[2 * i] >= 0)] = other
    return True


@hot_kernel
def _walk(layout: Layout, k: int, incidence: _Incidence, chains: Chains) -> int:
    """Writes the block's periods in order and returns their number, or 0 if they are not one chain."""
    rows, arcs, left, top = layout.rows, chains.arcs, layout.start[k], layout.row_start[k]
    periods, i = 0, -1
    for row in range(layout.row_start[k + 1] - top):
        if incidence.balance[row]:
            periods += 1
            if i < 0 or (incidence.neighbours[2 * row + 1] < 0 <= incidence.neighbours[2 * i + 1]):
                i = row
    if periods < 2:
        return 0
    origin, before, scale, linear, integer_unit = i, -1, 1.0, True, 0.0
    a = chains.slot[2 * chains.first[k]]
    for t in range(chains.first[k], chains.first[k] + periods):
        if i < 0 or (i == origin and before >= 0) or not 1.0 / DRIFT < abs(scale) < DRIFT:
            return 0
        after, next_scale = incidence.neighbours[2 * i + (incidence.neighbours[2 * i] == before)], 0.0
        low, high = layout.row_lower[top + i], layout.row_upper[top + i]
        chains.demand[t] = scale * low if low == high else 0.0
        if low != high:
            arcs.column[a], arcs.factor[a], arcs.setup[a] = -1, 1.0, -1
            arcs.low[a], arcs.high[a] = min(-scale * low, -scale * high), max(-scale * low, -scale * high)
            a += 1
        for links in range(2):
            for p in range(rows.start[top + i], rows.start[top + i + 1]):
                j = rows.column[p]
                far = 2 * (j - left) + (incidence.row[2 * (j - left)] == i)
                if incidence.row[far] != (after if links else -1) or (links and after < 0):
                    continue
                arcs.column[a], arcs.factor[a] = j, (-scale if links else scale) * rows.value[p]
                arcs.low[a], arcs.high[a], arcs.setup[a] = -np.inf, np.inf, -1
                if links:
                    wanted = arcs.factor[a] / incidence.value[far]
                    if next_scale != 0.0 and abs(wanted - next_scale) > ROUNDING * abs(wanted):
                        return 0
                    linear, next_scale = linear and next_scale == 0.0, wanted
                elif incidence.forcing[j - left] >= 0:
                    linear = False
                    if not _attach_setup(layout, incidence.forcing[j - left], arcs, a):
                        return 0
                if layout.integer[j]:  # whole flows can come of themselves only if they share one unit
                    if integer_unit != 0.0 and abs(abs(arcs.factor[a]) - integer_unit) > ROUNDING * integer_unit:
                        return 0
                    linear, integer_unit = False, abs(arcs.factor[a])
                a += 1
            chains.slot[2 * t + 1 + links] = a
        before, i, scale = i, after, next_scale
    if i >= 0 and scale <= 0.0:
        return 0
    chains.gain[k], chains.linear[k] = 1.0 / scale if i >= 0 else 0.0, linear
    return periods


@hot_kernel
def _attach_setup(layout: Layout, i: int, arcs: Arcs, a: int) -> bool:
    """Reads row i as the set-up of arc a. False if the arc has a choice at both of the binary's values."""
    rows, x = layout.rows, arcs.column[a]
    p = rows.start[i]
    own, other = (p, p + 1) if rows.column[p] == x else (p + 1, p)
    y, per_unit = rows.column[other], arcs.factor[a] / rows.value[own]
    ends = arcs.factor[a] * layout.lower[x], arcs.factor[a] * layout.upper[x]
    least, most = min(ends[0], ends[1]), max(ends[0], ends[1])
    for side in range(2):
        off, on = layout.lower[y] + side, layout.upper[y] - side
        taken = rows.value[other] * off
        sides = per_unit * (layout.row_lower[i] - taken), per_unit * (layout.row_upper[i] - taken)
        low, high = max(least, min(sides[0], sides[1])), min(most, max(sides[0], sides[1]))
        if high - low <= min(ROUNDING * abs(per_unit * taken), NARROW * (most - least)):
            idle = least if low == least else min(low, most)
            possible = low - high <= ROUNDING * (abs(per_unit * taken) + abs(idle))
            arcs.setup[a], arcs.off[a], arcs.idle[a] = y, off, idle if possible else np.inf
            taken = rows.value[other] * on
            sides = per_unit * (layout.row_lower[i] - taken), per_unit * (layout.row_upper[i] - taken)
            arcs.low[a], arcs.high[a] = min(sides[0], sides[1]), max(sides[0], sides[1])
            return True
    return False


def sizes(chains: Chains) -> tuple[Ints, Ints]:
    """Each block's number of periods, and of arcs."""
    return np.diff(chains.first), np.diff(chains.slot[2 * chains.first])
