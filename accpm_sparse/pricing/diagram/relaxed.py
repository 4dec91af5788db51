"""Blocks whose diagrams are small but for a few counting rows, such as a roster's hours, priced by labelling."""

import numpy as np

from ...linalg.rows import Rows, combine, take, transpose
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel
from ..integer_rows import IntegerRows, all_integer, integer_rows
from ..protocol import Layout, Query, Reply, Stop, owners, reply_for
from .labelling import Resources, price_labels
from .ordering import variable_order
from .solver import MOST_VARIABLES, WIDEST_RANGE, DecisionDiagrams, compiled, rows_of

_EFFORT = 4_000_000  # for a relaxed diagram, which each call passes over dozens of times
_LONG = 0.5  # of the layers: a row that stays open for more of them multiplies the width of most
_MOST_RESOURCES = 40
_MINORITY = 0.25  # of a block's rows; with more left out, the diagram bounds no better than an LP
_MOST_PAIRS = 20_000_000  # of variables that share a row of one block: ordering takes time in proportion


class RelaxedDiagrams:
    name = "labelling"

    def __init__(self, layout: Layout, relaxed: DecisionDiagrams, resources: Resources) -> None:
        self.member, self._relaxed, self._resources = relaxed.member, relaxed, resources
        self._origin, self._owner = np.where(self.member[owners(layout)], layout.lower, 0.0), owners(layout)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        layout, shifted, scratch = self._relaxed.layout, self._shifted(query), reply_for(self._relaxed.layout)
        reply.least[blocks], reply.found[blocks], reply.work[blocks] = -np.inf, False, 0.0
        for k in blocks.tolist():  # a block takes from a tenth of a millisecond to half a second
            if stop():
                break
            price_labels(layout, self._relaxed.diagrams, self._resources, k, shifted, reply, scratch)
        own = np.isin(self._owner, blocks[reply.found[blocks]])
        reply.x[own] += self._origin[own]
        reply.least[blocks] += np.add.reduceat(query.cost * self._origin, layout.start[:-1])[blocks]

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        """Those of the Lagrangian relaxation, less its gap."""
        (first, rows, low, high, price), blocks = self._resources, blocks[reply.found[blocks]]
        shifted, relaxed, start = self._shifted(query), reply_for(self._relaxed.layout), self._relaxed.layout.start
        shifted = shifted._replace(cost=query.cost + combine(rows, price, len(query.cost)))
        self._relaxed.price(blocks, shifted, relaxed, lambda: False)
        self._relaxed.penalise(blocks, shifted, relaxed._replace(x=reply.x - self._origin), down, up)
        count = len(self.member)
        paid = np.bincount(np.repeat(np.arange(count), np.diff(first)), price * np.where(price > 0.0, high, low), count)
        gap, bound = np.zeros(count), relaxed.least - paid + np.add.reduceat(query.cost * self._origin, start[:-1])
        gap[blocks] = np.maximum(reply.least[blocks] - bound[blocks], 0.0)
        for side in down, up:
            np.maximum(side - gap[self._owner], 0.0, out=side)

    def _shifted(self, query: Query) -> Query:
        return query._replace(lower=query.lower - self._origin, upper=query.upper - self._origin)


def recognise_relaxed(layout: Layout, marked: Mask, stop: Stop = lambda: False) -> RelaxedDiagrams | None:
    candidate = all_integer(layout, marked, WIDEST_RANGE, MOST_VARIABLES)
    height, length = np.diff(layout.row_start), np.diff(layout.rows.start)
    candidate &= _MINORITY * height >= 1
    if not candidate.any() or stop():
        return None
    integral, block = integer_rows(layout, candidate), np.repeat(np.arange(len(marked)), height)
    pairs = np.bincount(block, length * length, len(marked)) + np.diff(layout.start) ** 2
    counting = _stay_open(layout, integral, np.flatnonzero(candidate & (pairs <= _MOST_PAIRS))) > _LONG
    count = np.bincount(block[counting], minlength=len(marked))
    candidate &= (count > 0) & (count <= np.minimum(_MOST_RESOURCES, _MINORITY * height))
    if not candidate.any():
        return None
    counting &= candidate[block]
    rest = IntegerRows(
        integral.value * np.repeat(~counting, length), integral.low * ~counting, integral.high * ~counting
    )
    origin = np.where(candidate[owners(layout)], layout.lower, 0.0)
    shifted = layout._replace(lower=layout.lower - origin, upper=layout.upper - origin)
    if (relaxed := compiled(shifted, rest, candidate, _EFFORT, stop)) is None:
        return None
    which = np.flatnonzero(counting)
    rows = take(Rows(layout.rows.start, layout.rows.column, integral.value.astype(np.float64)), which)
    low, high = (side[which].astype(np.float64) for side in (integral.low, integral.high))
    first = np.searchsorted(which, layout.row_start)
    return RelaxedDiagrams(layout, relaxed, Resources(first, rows, low, high, np.zeros(len(which))))


@kernel
def _stay_open(layout: Layout, integral: IntegerRows, blocks: Ints) -> Floats:
    """For each row of these blocks, the share of the layers between its first variable and its last."""
    share = np.zeros(len(layout.row_lower))
    for k in blocks:
        rows, size = rows_of(layout, integral, k), layout.start[k + 1] - layout.start[k]
        depth = np.empty(size, np.int64)
        for at, j in enumerate(variable_order(rows, transpose(rows, size))):
            depth[j] = at
        for i in range(len(rows.start) - 1):
            first, last = size, 0
            for j in rows.column[rows.start[i] : rows.start[i + 1]]:
                first, last = min(first, depth[j]), max(last, depth[j])
            share[layout.row_start[k] + i] = (last - first) / size if rows.start[i + 1] - rows.start[i] > 2 else 0.0
    return share
