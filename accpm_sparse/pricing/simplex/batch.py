"""Pricing of many blocks in one call, each loaded in turn into the same workspace."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel
from ..protocol import Query, Reply
from ..records import Records, record
from .branch_and_bound import Tree, advance, begin
from .lp import AGAIN, OPTIMAL, SECONDS_PER_STEP, Factor, Lp, Sparse
from .optimise import optimise

_SLICE = 30_000_000  # steps after which a call returns, so that the run can be stopped
BUDGET = 100_000_000  # steps for one block: about what HiGHS spends on a MIP that is not easy
LONGEST_BACKOFF = 127  # calls for which a block is passed on at once; each failure in a row doubles them

BLOCK = record(
    variable="i8",  # where its variables start in the layout
    first="i8",  # and here, where logical ones lead
    width="i8",
    row="i8",
    height="i8",
    integer="i8",
    integers="i8",
    branching_limit="i8",  # steps of branching, after which it is passed on
    hit_limit="?",  # that is why it was, at the last call
    has_point="?",
    root="f8",  # the bound of its LP at the last call
    skips="2i8",  # calls left for which it is passed on at once: inexact and exact ones
    backoff="2i8",  # what `skips` becomes at the next failure
)


class BlockData(NamedTuple):
    """What the blocks keep between calls, besides the matrices and what is in the `Tree`."""

    blocks: Records
    row_lower: Floats
    row_upper: Floats


class Batch(NamedTuple):
    blocks: Ints
    query: Query
    reply: Reply
    node_limit: int  # as `advance` takes it


@inner_kernel
def _views(lp: Lp, tree: Tree, block: np.record) -> tuple[Lp, Tree]:
    f, first, last = lp.factor, block.first, block.first + block.width
    pivots, rank = f.pivots[: block.height], f.rank[: block.height]
    factor = Factor(f.state, pivots, rank, f.by_column, f.by_row, f.updates, f.dense, f.marks)
    columns = Sparse(lp.columns.start[first : last + 1], lp.columns.entries)
    rows = Sparse(lp.rows.start[block.row : block.row + block.height + 1], lp.rows.entries)
    integers = tree.integers[block.integer : block.integer + block.integers]
    scale, status, best = tree.scale[first:last], tree.status[first:last], tree.best[first + block.height : last]
    own = Tree(scale, status, integers, best, tree.trial, tree.path, tree.trail, tree.result)
    return Lp(lp.variables[: block.width], columns, rows, factor, lp.scratch), own


@inner_kernel
def _load(variables: Records, tree: Tree, data: BlockData, block: np.record, query: Query) -> float:
    """Returns the cost of the last call's point, or infinity if that no longer fits."""
    for i in range(block.height):
        v, inverse = variables[i], 1.0 / tree.scale[i]
        v.lower, v.upper = data.row_lower[block.row + i] * inverse, data.row_upper[block.row + i] * inverse
        v.cost, v.status = 0.0, tree.status[i]
    value, fits = 0.0, block.has_point
    for at in range(len(tree.best)):
        j, given = block.height + at, block.variable + at
        v, inverse = variables[j], 1.0 / tree.scale[j]
        v.lower, v.upper = query.lower[given] * inverse, query.upper[given] * inverse
        v.cost, v.status = query.cost[given] * tree.scale[j], tree.status[j]
        value += query.cost[given] * tree.best[at]
        fits &= (query.lower[given] <= tree.best[at]) & (tree.best[at] <= query.upper[given])
    return value if fits else np.inf


@hot_kernel
def price_some(lps: Lp, trees: Tree, data: BlockData, batch: Batch) -> int:
    """Price the first few of the blocks, and return their number. Those passed on keep the `least` that they had."""
    state, result, reply, spent, mode = lps.factor.state[0], trees.result[0], batch.reply, 0, int(batch.query.exact)
    for at in range(len(batch.blocks)):
        if spent > _SLICE:
            return at
        k = batch.blocks[at]
        block = data.blocks[k]
        block.root, block.hit_limit = -np.inf, False
        if block.skips[mode]:
            block.skips[mode] -= 1
            continue
        lp, tree = _views(lps, trees, block)
        result.value = _load(lp.variables, tree, data, block, batch.query)
        state.factored = state.weighted = False
        state.work, state.pivots, state.density = 300 + 4 * block.width, 0, 0.0
        state.work_limit = state.pivot_limit = BUDGET
        begin(state, result)
        outcome = AGAIN
        while outcome == AGAIN:
            outcome = advance(lp, tree, optimise(lp, result.cutoff, result.nodes > 0), batch.node_limit)
            state.work_limit = min(state.work_limit, state.work + block.branching_limit)
        spent += state.work
        reply.work[k] += state.work * SECONDS_PER_STEP
        block.root = result.root
        block.has_point |= result.value < np.inf
        if outcome == OPTIMAL:
            block.backoff[mode] = 0
            reply.least[k], reply.found[k] = result.least, result.value < np.inf
            if reply.found[k]:
                for j in range(len(tree.best)):
                    reply.x[block.variable + j] = tree.best[j]
        elif state.work >= BUDGET:
            block.skips[mode] = block.backoff[mode]
            block.backoff[mode] = min(2 * block.skips[mode] + 1, LONGEST_BACKOFF)
        else:
            block.hit_limit = state.work >= state.work_limit
    return len(batch.blocks)
