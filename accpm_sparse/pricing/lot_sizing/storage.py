"""Storage: an LP stock chain with limits on every arc, in a line or a cycle."""

import numpy as np

from ...support.arrays import Ints, Mask
from ..batch.portions import portions
from ..protocol import Layout, Query, Reply, Stop
from .recognition import Chains, find_chains, sizes
from .storage_programme import Seams, price_storage, workspace_for

LARGEST = 20_000  # arcs: at worst a sweep is quadratic in them, and must end well within half a second
SECONDS_PER_ARC = 4e-8  # of one sweep


class Storage:
    name = "storage"

    def __init__(self, chains: Chains, member: Mask) -> None:
        self.chains, self.member = chains, member
        periods, arcs = sizes(chains)
        self._sizes = int(periods[member].max()), int(arcs[member].max())
        self._seconds = SECONDS_PER_ARC * arcs.astype(np.float64)
        self._seams = Seams(np.zeros(len(member), np.int64), np.zeros(len(member)))

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        workspace = workspace_for(*self._sizes)
        for some in portions(blocks, self._seconds, reply, stop):
            price_storage(self.chains, some, query, reply, workspace, self._seams)
            reply.work[some] *= self._seconds[some]


def recognise_storage(layout: Layout, marked: Mask) -> Storage | None:
    chains = find_chains(layout, marked)
    member = chains.linear & (sizes(chains)[1] <= LARGEST)
    return Storage(chains, member) if member.any() else None
