"""Independent sets, and knapsacks with conflicts or a few more rows, each perhaps under a switch."""

import numpy as np

from ...support.arrays import Ints, Mask
from ..batch.portions import PORTION
from ..diagram.integer_rows import all_integer, whole_rows
from ..protocol import Layout, Query, Reply, Stop
from .branch_bound import advance, search_for
from .items import items_for
from .recognition import Graphs, graphs_in

LONGEST = 4096  # items: their conflicts take 2 MB a block
DENSE = 0.2  # with this share of the pairs in conflict, an LP bounds so badly that passing a block on is no help
# Counted seconds for one search. Each time that a block is passed on, it has a quarter as long the next time.
PATIENCE, LEAST_PATIENCE = 0.5, 1e-3
QUICK = 1e-4  # enough for a greedy packing and the search near it


class ConflictSearch:
    name = "conflict search"

    def __init__(self, graphs: Graphs) -> None:
        self.graphs, self.member = graphs, graphs.member
        items = np.diff(graphs.start)
        self._room = int(items[self.member].max()), int(graphs.knapsacks[self.member].max())
        self._patience = np.where(graphs.pairs >= DENSE * items * (items - 1) / 2, np.inf, PATIENCE)
        self._quick = np.full(len(items), QUICK)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        rooms, limits = (
            (items_for(*self._room), search_for(*self._room)),
            self._patience if query.exact else self._quick,
        )
        progress = rooms[1].progress
        reply.least[blocks], reply.found[blocks], reply.work[blocks] = -np.inf, False, 0.0
        while progress["position"][0] < len(blocks):
            advance(self.graphs, blocks, query, reply, rooms, (limits, PORTION))
            if stop():
                break
        passed = blocks[np.isnan(reply.least[blocks])]
        self._patience[passed] = np.maximum(self._patience[passed] / 4.0, LEAST_PATIENCE)


def recognise(layout: Layout, marked: Mask) -> ConflictSearch | None:
    candidate = all_integer(layout, marked, 1.0, LONGEST)
    if not candidate.any():
        return None
    graphs = graphs_in(layout, whole_rows(layout, candidate), candidate)
    return ConflictSearch(graphs) if graphs.member.any() else None
