"""Independent sets, and knapsacks with conflicts or a few more rows, each perhaps under a switch."""

import numpy as np

from ...support.arrays import Ints, Mask
from ..batch.portions import PORTION
from ..integer_rows import all_integer, integer_rows
from ..protocol import Layout, Query, Reply, Stop
from .branch_and_bound import advance, search_state
from .items import items_for
from .recognition import ConflictGraphs, find_conflict_graphs

MOST_ITEMS = 4096  # items: their conflicts take 2 MB a block
DENSE = 0.2  # with this share of the pairs in conflict, an LP bounds so badly that passing a block on is no help
# Counted seconds for one search. Each time that a block is passed on, it has a quarter as long the next time.
WORK_LIMIT, LEAST_WORK_LIMIT = 0.5, 1e-3
HEURISTIC_LIMIT = 1e-4  # enough for a greedy packing and the search near it


class ConflictSearch:
    name = "conflict search"

    def __init__(self, graphs: ConflictGraphs) -> None:
        self.graphs, self.member = graphs, graphs.member
        items = np.diff(graphs.start)
        self._sizes = int(items[self.member].max()), int(graphs.knapsacks[self.member].max())
        self._exact_limit = np.where(graphs.pairs >= DENSE * items * (items - 1) / 2, np.inf, WORK_LIMIT)
        self._heuristic_limit = np.full(len(items), HEURISTIC_LIMIT)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        workspace = (items_for(*self._sizes), search_state(*self._sizes))
        limits = self._exact_limit if query.exact else self._heuristic_limit
        progress = workspace[1].progress
        reply.least[blocks], reply.found[blocks], reply.work[blocks] = -np.inf, False, 0.0
        while progress["position"][0] < len(blocks):
            advance(self.graphs, blocks, query, reply, workspace, (limits, PORTION))
            if stop():
                break
        passed = blocks[np.isnan(reply.least[blocks])]
        self._exact_limit[passed] = np.maximum(self._exact_limit[passed] / 4.0, LEAST_WORK_LIMIT)


def recognise(layout: Layout, marked: Mask) -> ConflictSearch | None:
    candidate = all_integer(layout, marked, 1.0, MOST_ITEMS)
    if not candidate.any():
        return None
    graphs = find_conflict_graphs(layout, integer_rows(layout, candidate), candidate)
    return ConflictSearch(graphs) if graphs.member.any() else None
