"""Continuous blocks solved by the method of centres, to the end or only until a point separates."""

from dataclasses import replace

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
        layout, settings = self._layout, replace(self._settings, stop=stop)
        for k in blocks.tolist():
            own = slice(*layout.start[k : k + 2])
            lower, upper = query.lower[own], query.upper[own]
            if k not in self._starts and not stop():
                self._starts[k] = interior_of(linear_of(layout_of(layout, k)), settings)
            if stop():
                self._starts.pop(k, None)  # its search may have been cut short
                reply.least[k], reply.found[k], reply.work[k] = -np.inf, False, 0.0
                continue
            start, reply.least[k] = self._starts[k], np.nan
            if not start or (lower != layout.lower[own]).any() or (upper != layout.upper[own]).any():
                continue
            if not np.isfinite(upper - lower).all():
                self._rays.price(np.array([k]), query, reply, stop)
                if not np.isfinite(reply.least[k]):
                    continue
            found = descend(start, query.cost[own], settings, enough=self.levels[k])
            reply.least[k], reply.found[k], reply.work[k], reply.x[own] = found.bound, True, 2e-3, found.x
