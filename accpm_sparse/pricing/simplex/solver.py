"""The block solver for any LP or MIP of moderate size."""

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ..protocol import Layout, Query, Reply, Stop, layout_of
from .batch import BUDGET
from .strengthened import StrengthenedBlock, branching_limit
from .warm_blocks import WarmBlocks, Workspace

_MOST_ROWS, _MOST_ENTRIES = 10_000, 500_000  # a larger block would not be solved within its budget
_MOST_CELLS = 1_000_000  # rows times variables; cuts are found on a dense matrix


class Simplex:
    """Blocks are priced together, until one takes long to branch on. That one gets cuts, and is then priced alone."""

    name = "simplex"

    def __init__(self, layout: Layout, member: Mask) -> None:
        self.member, self._layout = member, layout
        self._pool: list[Workspace] = []
        self._plain = WarmBlocks(layout, member, self._pool)
        self._strengthened: dict[int, StrengthenedBlock] = {}
        self._needs_cuts = np.zeros(len(member), np.bool_)
        records, cells = self._plain.records, np.diff(layout.row_start) * np.diff(layout.start)
        cuttable = (records["integers"] > 0) & (cells <= _MOST_CELLS)
        records["branching_limit"][cuttable] = branching_limit(records["width"][cuttable])

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        records, plain = self._plain.records, blocks[~self._needs_cuts[blocks]]
        reply.work[blocks] = 0.0
        self._plain.price(plain, query, reply, stop)
        self._needs_cuts[plain] = records["hit_limit"][plain] & np.isnan(reply.least[plain])
        for k in blocks[self._needs_cuts[blocks]].tolist():
            if stop():
                reply.least[k], reply.found[k] = -np.inf, False
                continue
            if k not in self._strengthened:
                self._strengthened[k] = StrengthenedBlock(
                    layout_of(self._layout, k), float(records["root"][k]), self._pool
                )
            if not self._strengthened[k].price(*self._part(k, query, reply), stop):
                del self._strengthened[k]
                self._needs_cuts[k], records["branching_limit"][k] = False, BUDGET

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        self._plain.penalise(blocks[~self._needs_cuts[blocks]], query, reply, down, up)
        for k in blocks[self._needs_cuts[blocks]].tolist():
            if k in self._strengthened:
                own = slice(*self._layout.start[k : k + 2])
                self._strengthened[k].penalise(*self._part(k, query, reply), down[own], up[own])

    def _part(self, k: int, query: Query, reply: Reply) -> tuple[Query, Reply]:
        own, one = slice(*self._layout.start[k : k + 2]), slice(k, k + 1)
        asked = Query(query.cost[own], query.lower[own], query.upper[own], query.exact)
        return asked, Reply(reply.least[one], reply.found[one], reply.x[own], reply.ray[own], reply.work[one])


def recognise(layout: Layout, marked: Mask) -> Simplex | None:
    height, entries = np.diff(layout.row_start), np.diff(layout.rows.start[layout.row_start])
    member = marked & (height <= _MOST_ROWS) & (entries + np.diff(layout.start) <= _MOST_ENTRIES)
    member[np.repeat(np.arange(len(member)), height)[layout.row_lower > layout.row_upper]] = False
    return Simplex(layout, member) if member.any() else None
