"""The simplex method and its branch and bound, against HiGHS and enumeration.

ACCPM_TEST_BLOCKS sets how many blocks of each kind there are.
"""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
from pricing.block_pool import at_node, disguised, layout_from, optimum, query_from
from pricing.block_shapes import INF, SHAPES, Block, ModelDraft

from accpm_sparse.pricing.protocol import reply_for
from accpm_sparse.pricing.simplex import solver as simplex
from accpm_sparse.pricing.simplex import strengthened

COUNT = int(os.environ.get("ACCPM_TEST_BLOCKS", 25))


def scattered(random, share, most):
    """Rows of every kind drawn round a point, at which many are tight. Some rows repeat others."""
    width, height = random.integers(2, most, 2)
    integer, point = random.random(width) < share, random.integers(0, 3, width)
    matrix = random.integers(-4, 5, (height, width)) * (random.random((height, width)) < random.uniform(0.08, 0.7))
    matrix = matrix * (random.uniform(0.5, 2, matrix.shape) if random.random() < 0.3 else 1.0)
    matrix[-1] = matrix[0] + matrix[1] if random.random() < 0.3 else matrix[-1]
    below, above = np.array([(INF, 2), (0, INF), (0, 0), (1, 2.5), (INF, 0), (INF, INF)])[random.choice(6, height)].T
    centre = matrix @ point + (random.random(height) < random.choice([0, 0, 0.2]))
    lower = np.where(integer, random.choice([0, -1], width), random.choice([0, 0, 0, -2, -INF], width))
    upper = np.where(integer, random.choice([2, 4], width), random.choice([2, 2, 5, 5, INF], width))
    cost = random.integers(-2, 3, width) if random.random() < 0.4 else random.normal(size=width)
    return Block(matrix, centre - below, centre + above, lower + 0.0, upper + 0.0, integer, cost + 0.0)


def rescaled(block, rows, columns, unit):
    bounds = block.lower / columns, block.upper / columns
    matrix, cost = rows[:, None] * block.matrix * columns, unit * block.cost * columns
    return Block(matrix, block.row_lower * rows, block.row_upper * rows, *bounds, block.integer, cost)


def big_m(random):
    """Sources that must be opened to meet a demand, under limits of up to 1e9 that never bind."""
    draft, big = ModelDraft(), 10.0 ** random.integers(3, 10)
    flows = [draft.variable(random.uniform(0, 3)) for _ in range(4)]
    for flow in flows:
        draft.row([(flow, 1), (draft.binary(random.uniform(1, 30)), -big)], upper=0)
    for _ in range(3):
        draft.row(zip(random.choice(flows, 2, replace=False), (1, 0.9), strict=True), 10 ** random.uniform(-2, 1.5))
    return draft.block()


def by_enumeration(block):
    """Each switch is set in turn, and a closed one becomes a bound, so that HiGHS sees no big M."""
    best, rows = INF, slice(4, None)
    for switches in itertools.product(*(np.arange(block.lower[j], block.upper[j] + 1) for j in range(4, 8))):
        lower, upper = np.append(block.lower[:4], switches), np.append(block.upper[:4], switches)
        upper[:4] = np.where(switches, upper[:4], 0.0)
        sides = block.row_lower[rows], block.row_upper[rows]
        best = min(best, optimum(Block(block.matrix[rows], *sides, lower, upper, block.integer & False, block.cost)))
    return best


def priced(solver, cases, exact=True):
    layout = layout_from(cases)
    reply = reply_for(layout)
    solver.price(np.arange(len(cases)), query_from(cases, exact), reply, lambda: False)
    return reply, np.split(reply.x, layout.start[1:-1])


def solver_for(blocks):
    return simplex.recognise(layout_from(blocks), np.ones(len(blocks), np.bool_))


def check(case, best, least, x, exact, unit=1.0):
    margin = 2e-8 * (unit + abs(best)) if np.isfinite(best) else 0.0
    assert least <= best + margin
    if exact:
        assert least >= best - margin
    assert (x is not None) == (least < INF)
    if x is not None:
        activity, slack = case.matrix @ x, 1e-9 * np.abs(case.matrix) @ np.abs(x) + 1e-11
        assert (case.row_lower - slack <= activity).all() and (activity <= case.row_upper + slack).all()
        assert (case.lower <= x).all() and (x <= case.upper).all() and not (x[case.integer] % 1).any()
        assert not exact or case.cost @ x <= best + margin


@pytest.mark.parametrize("spread", [0, 5], ids=["plain", "badly scaled"])
@pytest.mark.parametrize("share, most", [(0, 40), (0.6, 14)], ids=["LP", "MIP"])
def test_calls_in_a_row_agree_with_highs(share, most, spread):
    random = np.random.default_rng([spread, most])
    blocks, scales, passed, solvable = [scattered(random, share, most) for _ in range(COUNT)], [], 0, 0
    for block in blocks:
        rows, columns = (10 ** random.uniform(-spread, spread, size) for size in block.matrix.shape)
        scales.append((rows, np.where(block.integer, 1.0, columns), 10 ** random.uniform(-2 * spread, 2 * spread)))
    solver = solver_for([rescaled(block, *scale) for block, scale in zip(blocks, scales, strict=True)])
    for depth, exact in (0, True), (2, False), (2, True), (0, True):
        plain = [at_node(block, random, depth) for block in blocks]
        cases = [rescaled(block, *scale) for block, scale in zip(plain, scales, strict=True)]
        reply, points = priced(solver, cases, exact)
        for k, (_, _, unit) in enumerate(scales):
            best = unit * optimum(plain[k])
            solvable += best > -INF
            if np.isnan(reply.least[k]):
                passed += best > -INF
            else:
                x = points[k] if reply.found[k] else None
                check(cases[k], best, reply.least[k], x, exact, unit * np.abs(plain[k].cost).max())
    assert passed <= 0.02 * solvable


def test_a_big_m_lets_nothing_leak_through_a_closed_switch():
    random = np.random.default_rng(1)
    blocks = [big_m(random) for _ in range(COUNT // 3)]
    solver = solver_for(blocks)
    for _ in range(2):
        cases = [replace(block, cost=block.cost * random.uniform(0.2, 3, 8)) for block in blocks]
        reply, points = priced(solver, cases)
        for case, least, x in zip(cases, reply.least, points, strict=True):
            check(case, by_enumeration(case), least, x, True)


def test_cuts_found_at_one_node_hold_at_every_other(monkeypatch):
    for module in strengthened, simplex:
        monkeypatch.setattr(module, "branching_limit", lambda width: 0 * width)
    monkeypatch.setattr(strengthened, "_LEAST_GAP_CLOSED", -1.0)
    random, passed = np.random.default_rng(2), 0
    blocks = [scattered(random, 0.7, 14) for _ in range(COUNT)]
    blocks += [disguised(SHAPES[k % len(SHAPES)](random), random) for k in range(COUNT)]
    solver = solver_for(blocks)
    for depth in 2, 0, 2:
        cases = [at_node(block, random, depth) for block in blocks]
        reply, points = priced(solver, cases)
        for case, least, found, x in zip(cases, reply.least, reply.found, points, strict=True):
            if np.isnan(least):
                passed += optimum(case) > -INF
            else:
                check(case, optimum(case), least, x if found else None, True, np.abs(case.cost).max())
    assert len(solver._strengthened) > COUNT / 4 and passed <= 0.1 * COUNT


def test_long_lot_sizing_is_solved_with_the_help_of_cuts():
    draft, random, stock = ModelDraft(), np.random.default_rng(3), []
    demand = random.integers(20, 180, 30)
    for t, wanted in enumerate(demand):
        made, kept = draft.variable(0), draft.variable(3)
        draft.row([*stock, (made, 1), (kept, -1)], wanted, wanted)
        draft.row([(made, 1), (draft.binary(500), -demand[t:].sum())], upper=0)
        stock = [(kept, 1)]
    block = draft.block()
    reply, (x,) = priced(solver_for([block]), [block])
    check(block, optimum(block), reply.least[0], x, True)


def test_a_block_that_exhausts_its_budget_is_soon_passed_on_at_once():
    draft, random = ModelDraft(), np.random.default_rng(0)
    x = [draft.binary(random.random()) for _ in range(40)]
    for weight in random.integers(0, 100, (5, 40)):  # a market split, on which an LP gives no help
        draft.row(zip(x, weight, strict=True), weight.sum() // 2, weight.sum() // 2)
    solver = solver_for([draft.block()])
    replies = [priced(solver, [draft.block()])[0] for _ in range(3)]
    assert all(np.isnan(reply.least[0]) for reply in replies)
    assert replies[0].work[0] > 0.0 == replies[2].work[0]
