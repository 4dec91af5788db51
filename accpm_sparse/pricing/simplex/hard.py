"""A block whose LP is too weak to branch on as it is. Its cuts are kept for as long as they serve."""

import numpy as np

from ...linalg.rows import matrix_of, sparse_rows
from ...support.arrays import Floats, Ints
from ..protocol import Layout, Query, Reply, Stop
from .batch import BUDGET, LONGEST_REST
from .cuts import Polyhedron, with_cuts
from .kept import KeptBlocks, Working
from .lp import SECONDS_PER_STEP

_WORTHWHILE = 0.2  # the share of the LP's gap that cuts must close, to make up for slower nodes
_ONLY = np.zeros(1, np.int64)


def patience_for(width: Ints) -> Ints:
    """Steps of branching that cost about as much as a few rounds of cuts."""
    return 1_000_000 + 5_000 * width


class HardBlock:
    def __init__(self, block: Layout, root: float, idle: list[Working]) -> None:
        """`root` is its LP's bound for the first query to come."""
        self._block, self._layout, self._root, self._idle = block, block, root, idle
        self._kept: KeptBlocks | None = None
        self._rest, self._next_rest = [0, 0], [0, 0]  # for inexact and exact calls

    def price(self, query: Query, reply: Reply, stop: Stop) -> bool:
        """Adds to the reply's work. Returns whether the block is better off with cuts."""
        mode, first = int(query.exact), self._kept is None
        reply.least[0], reply.found[0] = np.nan, False
        if self._rest[mode]:
            self._rest[mode] -= 1
            return True
        if self._kept:
            self._kept.price(_ONLY, query, reply, stop)
        if np.isnan(reply.least[0]) and (not self._kept or self._kept.records["impatient"][0]):
            self._cut_and_price(query, reply, stop)
        if np.isnan(reply.least[0]):
            self._rest[mode] = self._next_rest[mode]
            self._next_rest[mode] = min(2 * self._rest[mode] + 1, LONGEST_REST)
            return True
        self._next_rest[mode] //= 2
        if first and self._kept and query.exact and reply.found[0]:
            return bool(self._kept.records["root"][0] - self._root >= _WORTHWHILE * (reply.least[0] - self._root))
        return True

    def penalise(self, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        if self._kept:
            self._kept.penalise(_ONLY, query, reply, down, up)

    def _cut_and_price(self, query: Query, reply: Reply, stop: Stop) -> None:
        layout = self._layout
        rows = Polyhedron(matrix_of(layout.rows, len(layout.lower)).toarray(), layout.row_lower, layout.row_upper)
        (matrix, low, high), work = with_cuts(rows, self._block, query)
        row_start = np.array([0, len(matrix)])
        self._layout = layout._replace(row_start=row_start, rows=sparse_rows(matrix), row_lower=low, row_upper=high)
        self._kept = kept = KeptBlocks(self._layout, np.ones(1, np.bool_), self._idle)
        before = float(reply.work[0])
        kept.price(_ONLY, query, reply, stop)
        # New cuts are due once branching costs more than they would, with the branching that they leave.
        due = 0.0 if np.isnan(reply.least[0]) else (work + 2.0 * (reply.work[0] - before)) / SECONDS_PER_STEP
        kept.records["patience"] = min(max(due, patience_for(kept.records["width"])[0]), BUDGET // 2)
        reply.work[0] += work
