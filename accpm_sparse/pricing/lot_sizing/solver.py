"""Lot sizing: a stock chain with set-ups, solved without its capacities and passed on if one of them binds."""

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ..batch.portions import portions
from ..protocol import Layout, Query, Reply, Stop
from .recognition import Chains, find_chains, sizes
from .wagner_whitin import Workspace, penalise_plans, price_plans, workspace_for

LARGEST_TABLE = 4_000_000  # arcs times periods: 32 MB a thread, and about 10 ms a block
SECONDS_PER_ENTRY = 2e-9


class LotSizing:
    name = "lot sizing"

    def __init__(self, layout: Layout, chains: Chains, member: Mask) -> None:
        self.layout, self.chains, self.member = layout, chains, member
        periods, arcs = sizes(chains)
        self._sizes = int(periods[member].max()), int(arcs[member].max())
        self._seconds = SECONDS_PER_ENTRY * arcs * (periods + 10.0)

    def _workspace(self) -> Workspace:
        return workspace_for(*self._sizes)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        workspace = self._workspace()
        for some in portions(blocks, self._seconds, reply, stop):
            price_plans(self.layout, self.chains, some, query, reply, workspace)
            reply.work[some] = self._seconds[some]

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        penalise_plans(self.chains, blocks[reply.found[blocks]], query, reply, self._workspace(), (down, up))


def recognise(layout: Layout, marked: Mask) -> LotSizing | None:
    chains = find_chains(layout, marked)
    periods, arcs = sizes(chains)
    member = (periods > 0) & (chains.gain == 0.0) & ~chains.linear & (periods * arcs <= LARGEST_TABLE)
    return LotSizing(layout, chains, np.asarray(member)) if member.any() else None
