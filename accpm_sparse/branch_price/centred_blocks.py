"""Continuous blocks solved by the method of centres, to the end or only until a point separates."""

import numpy as np

from ..classic.centres import Polytope, Settings, descend, interior_of
from ..pricing.highs import HighsSolver, linear_of
from ..pricing.protocol import Layout, Query, Reply, Stop, layout_of
from ..support.arrays import Ints, Mask


class CentredBlocks:
    """A block that is unbounded, changed by a node or without an interior is passed on."""

    name = "method of centres"

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout, self._settings = layout, settings
        self.member = ~np.logical_or.reduceat(layout.integer, layout.start[:-1]) & (np.diff(layout.row_start) > 0)
        self.levels = np.full(len(self.member), -np.inf)  # any point whose reduced cost is below this will do
        self._starts: dict[int, Polytope | None] = {}
        self._rays = HighsSolver(layout, self.member)

    def recognise(self, layout: Layout, marked: Mask) -> "CentredBlocks":
        return self

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        layout = self._layout
        for k in blocks.tolist():
            own = slice(*layout.start[k : k + 2])
            lower, upper = query.lower[own], query.upper[own]
            if k not in self._starts:
                self._starts[k] = interior_of(linear_of(layout_of(layout, k)), self._settings)
            start, reply.least[k] = self._starts[k], np.nan
            if not start or (lower != layout.lower[own]).any() or (upper != layout.upper[own]).any():
                continue
            if not np.isfinite(upper - lower).all():
                self._rays.price(np.array([k]), query, reply, stop)
                if not np.isfinite(reply.least[k]):
                    continue
            found = descend(start, query.cost[own], self._settings, enough=self.levels[k])
            reply.least[k], reply.found[k], reply.work[k], reply.x[own] = found.bound, True, 2e-3, found.x
