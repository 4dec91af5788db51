"""Every listed solver, on one pool of blocks of all shapes, against HiGHS.

ACCPM_TEST_BLOCKS sets how many blocks of each shape there are. With `-s`, each test prints how many were answered.
"""

import functools
import os
from dataclasses import replace

import numpy as np
import pytest
from pricing.block_pool import at_node, drawn, layout_from, optimum, query_from
from pricing.block_shapes import INF, SHAPES

from accpm_sparse.pricing.protocol import Penalising, reply_for
from accpm_sparse.pricing.solvers import RECOGNISERS

PER_SHAPE = int(os.environ.get("ACCPM_TEST_BLOCKS", 25))
DEPTHS = 0, 2  # the same solver prices the root and then a node, so that what it keeps between calls is tested too
UNTOUCHED = 12345.0
every_solver = pytest.mark.parametrize(
    "recognise", RECOGNISERS, ids=lambda found: f"{found.__module__.split('.')[2]}.{found.__name__}"
)


@functools.cache
def pool():
    """The blocks, and what becomes of them at each node."""
    seeds = [(shape, [kind, seed]) for seed in range(PER_SHAPE) for kind, shape in enumerate(SHAPES)]
    draws = [(shape, np.random.default_rng(seed)) for shape, seed in seeds]
    blocks = [drawn(*draw) for draw in draws]
    return blocks, [
        [at_node(b, random, depth) for b, (_, random) in zip(blocks, draws, strict=True)] for depth in DEPTHS
    ]


@functools.cache
def truth(node, k):
    return optimum(pool()[1][node][k])


@functools.cache
def truth_beyond(node, k, j, value, side):
    block = pool()[1][node][k]
    lower, upper = block.lower.copy(), block.upper.copy()
    (lower if side > 0 else upper)[j] = value + side
    return optimum(replace(block, lower=lower, upper=upper))


def margin(block, value):
    return 1e-7 * (np.abs(block.cost).max() + (abs(value) if np.isfinite(value) else 0.0))


def answers(recognise, exact, stop=lambda: False):
    """For each node, the solver, the blocks that it answered, the query and the reply."""
    blocks, nodes = pool()
    layout, marked = layout_from(blocks), np.arange(len(blocks)) % 23 != 22
    solver, reply = recognise(layout, marked), reply_for(layout)
    assert solver is not None, "the pool needs blocks of this solver's shape"
    assert not (solver.member & ~marked).any()
    asked, others = np.flatnonzero(solver.member), np.repeat(~solver.member, np.diff(layout.start))
    for node, cases in enumerate(nodes):
        query = query_from(cases, exact)
        reply.least[:], reply.x[:], reply.work[:], reply.found[:], reply.ray[:] = UNTOUCHED, UNTOUCHED, -1.0, True, 0.0
        solver.price(asked, query, reply, stop)
        assert (reply.least[~solver.member] == UNTOUCHED).all() and (reply.x[others] == UNTOUCHED).all()
        assert (reply.work[asked] >= 0).all()
        assert all(np.array_equal(*pair) for pair in zip(query, query_from(cases, exact), strict=True))
        answered = asked[~np.isnan(reply.least[asked])]
        yield node, solver, [(k, cases[k], slice(*layout.start[k : k + 2])) for k in answered], query, reply


def is_point(block, x):
    activity, slack = block.matrix @ x, 1e-7 * (1 + np.abs(block.matrix) @ np.abs(x))
    rows = (block.row_lower - slack <= activity) & (activity <= block.row_upper + slack)
    return (
        rows.all()
        and ((block.lower - 1e-9 <= x) & (x <= block.upper + 1e-9)).all()
        and not (x[block.integer] % 1).any()
    )


def is_ray(block, ray):
    ray = ray / (np.abs(ray).max() or 1.0)
    moves = np.concatenate((block.matrix @ ray, ray))
    low, high = np.concatenate((block.row_lower, block.lower)), np.concatenate((block.row_upper, block.upper))
    return block.cost @ ray < 0 and (moves[low > -INF] >= -1e-7).all() and (moves[high < INF] <= 1e-7).all()


def fault(block, best, reply, k, own, exact):
    least, x = reply.least[k], reply.x[own]
    if least > best + margin(block, best):
        return f"the bound {least} is above the optimum {best}"
    if reply.found[k] and not is_point(block, x):
        return "the point is not feasible"
    if reply.ray[own].any() and not is_ray(block, reply.ray[own]):
        return "the ray is none"
    if not exact:
        return None
    if best == -INF:
        return None if reply.ray[own].any() else "no ray is given"
    if least < best - margin(block, best):
        return f"the bound {least} is below the optimum {best}"
    if best < INF and not (reply.found[k] and block.cost @ x <= best + margin(block, best)):
        return "no best point is given"
    return None


@every_solver
@pytest.mark.parametrize("mode", ["exact", "quick", "stopped"])
def test_answers_agree_with_highs(recognise, mode):
    faults, with_point = [], set()
    for node, _, answered, _, reply in answers(recognise, mode != "quick", lambda: mode == "stopped"):
        for k, block, own in answered:
            if wrong := fault(block, truth(node, k), reply, k, own, mode == "exact"):
                faults.append(f"block {k} ({SHAPES[k % len(SHAPES)].__name__}) at node {node}: {wrong}")
        with_point |= {k for k, _, _ in answered if reply.found[k]}
    print(f"{recognise.__module__}, {mode}: points for {len(with_point):,} blocks")
    assert not faults, "\n".join(faults)
    assert with_point or mode == "stopped", "the pool needs blocks that this solver prices"


@every_solver
def test_penalties_are_no_more_than_the_rise(recognise):
    for node, solver, answered, query, reply in answers(recognise, True):
        if not isinstance(solver, Penalising):
            return
        down, up = np.zeros((2, len(query.cost)))
        solver.penalise(np.array([k for k, _, _ in answered]), query, reply, down, up)
        assert (down >= 0).all() and (up >= 0).all() and (down + up).any()
        for k, block, own in answered:
            claims = np.argwhere(np.array([down[own], up[own]]) > 0) if reply.found[k] else []
            for upward, j in np.random.default_rng(k).permutation(claims)[:1]:
                best = truth_beyond(node, k, j, reply.x[own][j], 1 if upward else -1)
                claimed = reply.least[k] + (up if upward else down)[own][j]
                assert block.integer[j] and claimed <= best + margin(block, best), (k, node, j)
