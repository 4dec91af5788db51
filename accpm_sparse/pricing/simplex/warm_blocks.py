"""Blocks that are scaled once and warm-started from call to call."""

from contextlib import suppress

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ..protocol import Layout, Query, Reply, Stop, owners, reply_for
from .batch import BLOCK, BUDGET, Batch, BlockData, price_some
from .branch_and_bound import BRANCH, CHANGE, INTEGER, RESULT, Tree
from .lp import AT_LOWER, BASIC, Lp, lp_for, sparse_for
from .scaling import scale_blocks

_HEURISTIC_NODES = 8  # nodes after which an inexact search is content with the point that it has
_SPARE_DEPTH = 200  # general integers may be branched on more than once
_NO_LIMIT = 2**62

Workspace = tuple[tuple[int, ...], Lp, Tree]  # arrays for one thread, and the sizes that they can hold


def _spans(first: Ints, count: Ints) -> Ints:
    """The ranges first[k]:first[k] + count[k], end to end."""
    return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)


class WarmBlocks:
    """Each block keeps its root's basis, its best point and its pseudo-costs from call to call.

    A call takes a workspace from `pool` and puts it back, so threads share none.
    """

    def __init__(self, layout: Layout, member: Mask, pool: list[Workspace]) -> None:
        self._layout, self._pool = layout, pool
        height, size = np.diff(layout.row_start) * member, np.diff(layout.start) * member
        entries = np.diff(layout.rows.start[layout.row_start]) * member + height
        owner = owners(layout)
        self._integer = np.flatnonzero(layout.integer & member[owner])
        owner = owner[self._integer]

        self.records = blocks = np.zeros(len(member), BLOCK)
        blocks["variable"], blocks["width"], blocks["height"] = layout.start[:-1], height + size, height
        blocks["integers"] = np.bincount(owner, minlength=len(member))
        blocks["branching_limit"] = BUDGET
        for first, count in ("first", "width"), ("row", "height"), ("integer", "integers"):
            blocks[first] = np.cumsum(blocks[count]) - blocks[count]
        rows = _spans(layout.row_start[:-1], height)
        self._data = BlockData(blocks, layout.row_lower[rows], layout.row_upper[rows])

        width = int(blocks["width"].sum())
        self._rows, self._columns = sparse_for(len(rows), entries.sum()), sparse_for(width, entries.sum())
        self._scale, self._best, self._status = np.ones(width), np.zeros(width), np.full(width, AT_LOWER, np.int8)
        scale_blocks(layout, np.flatnonzero(member), self._rows, self._columns, self._scale)
        self._status[_spans(blocks["first"], height)] = BASIC
        self._integers = np.zeros(len(owner), INTEGER)
        self._integers["variable"] = self._integer - layout.start[owner] + height[owner]
        sizes = height, height + size, entries, blocks["integers"] + _SPARE_DEPTH
        self._sizes = tuple(int(part.max()) for part in sizes)

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        """As a block solver does, except that it adds to the work."""
        reply.least[blocks], reply.found[blocks] = np.nan, False
        left = self._run(Batch(blocks, query, reply, _NO_LIMIT if query.exact else _HEURISTIC_NODES), stop)
        reply.least[left] = -np.inf

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        """The LP's bound rises by a variable's reduced cost for each unit that it is kept from its cheaper bound."""
        records = self.records
        blocks = blocks[reply.found[blocks] & (records["integers"][blocks] > 0)]
        self._run(Batch(blocks, query, reply_for(self._layout), 0), lambda: False)
        blocks = blocks[np.isfinite(records["root"][blocks])]
        count = records["integers"][blocks]
        at = _spans(records["integer"][blocks], count)
        j, reduced_cost = self._integer[at], self._integers["reduced_cost"][at]
        gap = np.repeat(reply.least[blocks] - records["root"][blocks], count)
        rise = np.where(reduced_cost > 0.0, reply.x[j] + 1.0 - query.lower[j], 0.0)
        fall = np.where(reduced_cost < 0.0, reply.x[j] - 1.0 - query.upper[j], 0.0)
        up[j] = np.where(reduced_cost > 0.0, np.maximum(reduced_cost * rise - gap, 0.0), 0.0)
        down[j] = np.where(reduced_cost < 0.0, np.maximum(reduced_cost * fall - gap, 0.0), 0.0)

    def _run(self, batch: Batch, stop: Stop) -> Ints:
        """Returns the blocks that were not reached."""
        _, lp, tree = taken = self._take_workspace()
        lp = Lp(lp.variables, self._columns, self._rows, lp.factor, lp.scratch)
        tree = Tree(self._scale, self._status, self._integers, self._best, *tree[4:])
        left = np.ascontiguousarray(batch.blocks, np.int64)
        while len(left) and not stop():
            left = left[price_some(lp, tree, self._data, batch._replace(blocks=left)) :]
        self._pool.append(taken)
        return left

    def _take_workspace(self) -> Workspace:
        sizes = self._sizes
        with suppress(IndexError):
            taken = self._pool.pop()
            sizes = tuple(map(max, sizes, taken[0]))
            if sizes == taken[0]:
                return taken
        height, width, entries, depth = sizes
        own = np.zeros(width), np.zeros(depth, BRANCH), np.zeros(4 * depth, CHANGE), np.zeros(1, RESULT)
        tree = Tree(self._scale, self._status, self._integers, self._best, *own)
        return sizes, lp_for(self._columns, self._rows, height, width, entries), tree
