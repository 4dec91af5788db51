"""Prices many blocks in one call, each loaded in turn into the same working arrays."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel
from ..protocol import Query, Reply
from .branching import Tree, advance, begin
from .lp import AGAIN, OPTIMAL, SECONDS_PER_STEP, Factor, Lp, Records, Sparse, record
from .optimise import optimise

_SLICE = 30_000_000  # steps after which a call returns, so that the run can be stopped
BUDGET = 100_000_000  # steps for one block: about what HiGHS spends on a MIP that is not easy
LONGEST_REST = 127  # calls for which a block is passed on at once; each failure in a row doubles the rest

BLOCK = record(
    variable="i8",  # where its variables start in the layout
    first="i8",  # and here, where logical ones lead
    width="i8",
    row="i8",
    height="i8",
    integer="i8",
    integers="i8",
    patience="i8",  # steps of branching, after which it is passed on
    impatient="?",  # that is why it was, at the last call
    has_point="?",
    root="f8",  # the bound of its LP at the last call
    rest="2i8",  # for inexact and exact calls
    next_rest="2i8",
)


class Shelf(NamedTuple):
    """What the blocks keep between calls, besides the matrices and what is in the `Tree`."""

    blocks: Records
    row_lower: Floats
    row_upper: Floats


class Batch(NamedTuple):
    blocks: Ints
    query: Query
    reply: Reply
    enough: int  # nodes, as `advance` takes it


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
def _load(variables: Records, tree: Tree, shelf: Shelf, block: np.record, query: Query) -> float:
    """Returns the cost of the last call's point, or infinity if that no longer fits."""
    for i in range(block.height):
        v, inverse = variables[i], 1.0 / tree.scale[i]
        v.lower, v.upper = shelf.row_lower[block.row + i] * inverse, shelf.row_upper[block.row + i] * inverse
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
def price_some(lps: Lp, trees: Tree, shelf: Shelf, batch: Batch) -> int:
    """Price the first few of the blocks, and return their number. Those passed on keep the `least` that they had."""
    state, result, reply, spent, mode = lps.factor.state[0], trees.result[0], batch.reply, 0, int(batch.query.exact)
    for at in range(len(batch.blocks)):
        if spent > _SLICE:
            return at
        k = batch.blocks[at]
        block = shelf.blocks[k]
        block.root, block.impatient = -np.inf, False
        if block.rest[mode]:
            block.rest[mode] -= 1
            continue
        lp, tree = _views(lps, trees, block)
        result.value = _load(lp.variables, tree, shelf, block, batch.query)
        state.factored = state.weighted = False
        state.work, state.pivots, state.crowding = 300 + 4 * block.width, 0, 0.0
        state.work_limit = state.pivot_limit = BUDGET
        begin(state, result)
        outcome = AGAIN
        while outcome == AGAIN:
            outcome = advance(lp, tree, optimise(lp, result.cutoff, result.nodes > 0), batch.enough)
            state.work_limit = min(state.work_limit, state.work + block.patience)
        spent += state.work
        reply.work[k] += state.work * SECONDS_PER_STEP
        block.root = result.root
        block.has_point |= result.value < np.inf
        if outcome == OPTIMAL:
            block.next_rest[mode] = 0
            reply.least[k], reply.found[k] = result.least, result.value < np.inf
            if reply.found[k]:
                for j in range(len(tree.best)):
                    reply.x[block.variable + j] = tree.best[j]
        elif state.work >= BUDGET:
            block.rest[mode] = block.next_rest[mode]
            block.next_rest[mode] = min(2 * block.rest[mode] + 1, LONGEST_REST)
        else:
            block.impatient = state.work >= state.work_limit
    return len(batch.blocks)
