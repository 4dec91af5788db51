"""A block whose LP is too weak to branch on, strengthened by Gomory cuts that are kept from call to call."""

import numpy as np

from ...linalg.rows import matrix_of, sparse_rows
from ...support.arrays import Floats, Ints
from ..protocol import Layout, Query, Reply, Stop
from .batch import BUDGET, LONGEST_BACKOFF
from .gomory import Polyhedron, with_cuts
from .lp import SECONDS_PER_STEP
from .warm_blocks import WarmBlocks, Workspace

_LEAST_GAP_CLOSED = 0.2  # the share of the LP's gap that cuts must close, to make up for slower nodes
_BLOCK_0 = np.zeros(1, np.int64)


def branching_limit(width: Ints) -> Ints:
    """Steps of branching that cost about as much as a few rounds of cuts."""
    return 1_000_000 + 5_000 * width


class StrengthenedBlock:
    def __init__(self, block: Layout, root: float, pool: list[Workspace]) -> None:
        """`root` is its LP's bound for the first query to come."""
        self._block, self._layout, self._root, self._pool = block, block, root, pool
        self._warm: WarmBlocks | None = None
        self._skips, self._backoff = [0, 0], [0, 0]  # as in batch.BLOCK

    def price(self, query: Query, reply: Reply, stop: Stop) -> bool:
        """Adds to the reply's work. Returns whether the block is better off with cuts."""
        mode, first = int(query.exact), self._warm is None
        reply.least[0], reply.found[0] = np.nan, False
        if self._skips[mode]:
            self._skips[mode] -= 1
            return True
        if self._warm:
            self._warm.price(_BLOCK_0, query, reply, stop)
        if np.isnan(reply.least[0]) and (not self._warm or self._warm.records["hit_limit"][0]):
            self._cut_and_price(query, reply, stop)
        if np.isnan(reply.least[0]):
            self._skips[mode] = self._backoff[mode]
            self._backoff[mode] = min(2 * self._skips[mode] + 1, LONGEST_BACKOFF)
            return True
        self._backoff[mode] //= 2
        if first and self._warm and query.exact and reply.found[0]:
            return bool(self._warm.records["root"][0] - self._root >= _LEAST_GAP_CLOSED * (reply.least[0] - self._root))
        return True

    def penalise(self, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        if self._warm:
            self._warm.penalise(_BLOCK_0, query, reply, down, up)

    def _cut_and_price(self, query: Query, reply: Reply, stop: Stop) -> None:
        layout = self._layout
        rows = Polyhedron(matrix_of(layout.rows, len(layout.lower)).toarray(), layout.row_lower, layout.row_upper)
        (matrix, low, high), work = with_cuts(rows, self._block, query)
        row_start = np.array([0, len(matrix)])
        self._layout = layout._replace(row_start=row_start, rows=sparse_rows(matrix), row_lower=low, row_upper=high)
        self._warm = warm = WarmBlocks(self._layout, np.ones(1, np.bool_), self._pool)
        before = float(reply.work[0])
        warm.price(_BLOCK_0, query, reply, stop)
        # New cuts are due once branching costs more than they would, with the branching that they leave.
        limit = 0.0 if np.isnan(reply.least[0]) else (work + 2.0 * (reply.work[0] - before)) / SECONDS_PER_STEP
        warm.records["branching_limit"] = min(max(limit, branching_limit(warm.records["width"])[0]), BUDGET // 2)
        reply.work[0] += work
