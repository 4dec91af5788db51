"""Pricing by inspection: a variable in no block's rows goes to its cheaper bound."""

import numpy as np

from ..support.arrays import Floats, Ints, Mask
from ..support.jit import hot_kernel
from .protocol import Layout, Query, Reply, Stop


class Inspection:
    name = "inspection"

    def __init__(self, layout: Layout, member: Mask) -> None:
        self._start, self._integer, self.member = layout.start, layout.integer, member

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        _inspect(self._start, blocks, query, reply)

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        j = self._start[blocks]
        down[j], up[j] = (np.maximum(sign * query.cost[j], 0.0) * self._integer[j] for sign in (-1.0, 1.0))


def recognise(layout: Layout, marked: Mask) -> Inspection | None:
    member = marked & (np.diff(layout.row_start) == 0)
    return Inspection(layout, member) if member.any() else None


@hot_kernel
def _inspect(start: Ints, blocks: Ints, query: Query, reply: Reply) -> None:
    for k in blocks:
        least = 0.0
        for j in range(start[k], start[k + 1]):
            cost = query.cost[j]
            best = query.lower[j] if cost > 0.0 else query.upper[j]
            if cost != 0.0 and abs(best) < np.inf:
                reply.x[j] = best
                least += cost * best
            else:
                reply.x[j] = min(max(0.0, query.lower[j]), query.upper[j])
                if cost != 0.0:
                    least, reply.ray[j] = -np.inf, -1.0 if cost > 0.0 else 1.0
        reply.least[k], reply.found[k], reply.work[k] = least, True, 0.0
