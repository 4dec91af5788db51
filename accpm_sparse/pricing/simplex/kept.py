"""Blocks that are scaled and kept warm, and the calls that price them."""

from contextlib import suppress

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ..protocol import Layout, Query, Reply, Stop, owners, reply_for
from .batch import BLOCK, BUDGET, Batch, Shelf, price_some
from .branching import BRANCH, CHANGE, INTEGER, RESULT, Tree
from .lp import AT_LOWER, BASIC, Lp, lp_for, sparse_for
from .scaling import scale_blocks

_DIVE = 8  # nodes after which an inexact search is content with the point that it has
_SPARE_DEPTH = 200  # general integers may be branched on more than once
_ALL = 2**62

Working = tuple[tuple[int, ...], Lp, Tree]  # arrays for one thread, and the sizes that they have room for


def _spans(first: Ints, count: Ints) -> Ints:
    """The ranges first[k]:first[k] + count[k], end to end."""
    return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)


class KeptBlocks:
    """Each block keeps its root's basis, its best point and its pseudo-costs from call to call.

    A call takes a set of working arrays from `idle` and puts it back, so threads share none.
    """

    def __init__(self, layout: Layout, member: Mask, idle: list[Working]) -> None:
        self._layout, self._idle = layout, idle
        height, size = np.diff(layout.row_start) * member, np.diff(layout.start) * member
        entries = np.diff(layout.rows.start[layout.row_start]) * member + height
        owner = owners(layout)
        self._integer = np.flatnonzero(layout.integer & member[owner])
        owner = owner[self._integer]

        self.records = blocks = np.zeros(len(member), BLOCK)
        blocks["variable"], blocks["width"], blocks["height"] = layout.start[:-1], height + size, height
        blocks["integers"] = np.bincount(owner, minlength=len(member))
        blocks["patience"] = BUDGET
        for first, count in ("first", "width"), ("row", "height"), ("integer", "integers"):
            blocks[first] = np.cumsum(blocks[count]) - blocks[count]
        rows = _spans(layout.row_start[:-1], height)
        self._shelf = Shelf(blocks, layout.row_lower[rows], layout.row_upper[rows])

        width = int(blocks["width"].sum())
        self._rows, self._columns = sparse_for(len(rows), entries.sum()), sparse_for(width, entries.sum())
        self._scale, self._best, self._status = np.ones(width), np.zeros(width), np.full(width, AT_LOWER, np.int8)
        scale_blocks(layout, np.flatnonzero(member), self._rows, self._columns, self._scale)
        self._status[_spans(blocks["first"], height)] = BASIC
        self._integers = np.zeros(len(owner), INTEGER)
        self._integers["variable"] = self._integer - layout.start[owner] + height[owner]
        sizes = height, height + size, entries, blocks["integers"] + _SPARE_DEPTH
        self._room = tuple(int(part.max()) for part in sizes)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        """As a block solver does, except that it adds to the work."""
        reply.least[blocks], reply.found[blocks] = np.nan, False
        left = self._run(Batch(blocks, query, reply, _ALL if query.exact else _DIVE), stop)
        reply.least[left] = -np.inf

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        """The LP's bound rises by a variable's reduced cost for each unit that it is kept from its cheaper bound."""
        kept = self.records
        blocks = blocks[reply.found[blocks] & (kept["integers"][blocks] > 0)]
        self._run(Batch(blocks, query, reply_for(self._layout), 0), lambda: False)
        blocks = blocks[np.isfinite(kept["root"][blocks])]
        count = kept["integers"][blocks]
        at = _spans(kept["integer"][blocks], count)
        j, slope = self._integer[at], self._integers["slope"][at]
        short = np.repeat(reply.least[blocks] - kept["root"][blocks], count)
        rise = np.where(slope > 0.0, reply.x[j] + 1.0 - query.lower[j], 0.0)
        fall = np.where(slope < 0.0, reply.x[j] - 1.0 - query.upper[j], 0.0)
        up[j] = np.where(slope > 0.0, np.maximum(slope * rise - short, 0.0), 0.0)
        down[j] = np.where(slope < 0.0, np.maximum(slope * fall - short, 0.0), 0.0)

    def _run(self, batch: Batch, stop: Stop) -> Ints:
        """Returns the blocks that were not reached."""
        _, lp, tree = taken = self._take_arrays()
        lp = Lp(lp.variables, self._columns, self._rows, lp.factor, lp.scratch)
        tree = Tree(self._scale, self._status, self._integers, self._best, *tree[4:])
        left = np.ascontiguousarray(batch.blocks, np.int64)
        while len(left) and not stop():
            left = left[price_some(lp, tree, self._shelf, batch._replace(blocks=left)) :]
        self._idle.append(taken)
        return left

    def _take_arrays(self) -> Working:
        room = self._room
        with suppress(IndexError):
            taken = self._idle.pop()
            room = tuple(map(max, room, taken[0]))
            if room == taken[0]:
                return taken
        height, width, entries, depth = room
        own = np.zeros(width), np.zeros(depth, BRANCH), np.zeros(4 * depth, CHANGE), np.zeros(1, RESULT)
        tree = Tree(self._scale, self._status, self._integers, self._best, *own)
        return room, lp_for(self._columns, self._rows, height, width, entries), tree
