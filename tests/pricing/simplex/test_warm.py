"""One LP through a run of changes, against HiGHS."""

import os
from dataclasses import replace

import numpy as np
import pytest
from pricing.block_pool import at_node, optimum
from pricing.block_shapes import INF, Block
from pricing.simplex.test_solver import scattered

from accpm_sparse.linalg.rows import no_rows, sparse_rows
from accpm_sparse.pricing.simplex.warm import LpStatus, WarmLp

COUNT = int(os.environ.get("ACCPM_TEST_BLOCKS", 25))


def leading(block, count):
    vectors = (part[:count] for part in (block.lower, block.upper, block.integer, block.cost))
    return Block(block.matrix[:, :count], block.row_lower, block.row_upper, *vectors)


def warm_lp(block):
    return WarmLp(sparse_rows(block.matrix), (block.row_lower, block.row_upper), (block.lower, block.upper), block.cost)


def add(lp, block, span):
    lp.add_columns(sparse_rows(block.matrix[:, span].T), block.cost[span], block.lower[span], block.upper[span])


def check(block, solution):
    best = optimum(block)
    assert solution.status == {INF: LpStatus.INFEASIBLE, -INF: LpStatus.UNBOUNDED}.get(best, LpStatus.OPTIMAL)
    if solution.status == LpStatus.OPTIMAL:
        x, unit = solution.x, np.abs(block.cost).max()
        assert [solution.value, solution.bound, block.cost @ x] == pytest.approx([best] * 3, 1e-8, 1e-8 * unit)
        values = np.append(block.matrix @ x, x)
        above, below = (
            values - np.append(block.row_lower, block.lower),
            np.append(block.row_upper, block.upper) - values,
        )
        reduced = np.append(solution.duals, block.cost - solution.duals @ block.matrix)
        assert (above > -1e-7).all() and (below > -1e-7).all()
        assert (above[reduced > 1e-8 * unit] < 1e-7).all() and (below[reduced < -1e-8 * unit] < 1e-7).all()


def partitioning(random, height=40, width=500):
    matrix = np.hstack((np.eye(height), random.random((height, width)) < 0.15))
    cost, ones, zeros = random.integers(1, 4, height + width) + 0.0, np.ones(height), np.zeros(height + width)
    cost[:height] = 1000.0
    return Block(matrix, ones, ones, zeros, zeros + INF, zeros > 0, cost)


def test_columns_costs_bounds_sides_and_any_basis():
    random = np.random.default_rng(0)
    for _ in range(COUNT):
        block = scattered(random, 0, 30)
        half = len(block.cost) // 2
        lp = warm_lp(leading(block, half))
        check(leading(block, half), lp.solve())
        add(lp, block, slice(half, None))
        check(block, lp.solve())
        node = at_node(block, random, 2)
        lp.set_bounds(node.lower, node.upper)
        check(replace(node, cost=block.cost), lp.solve())
        lp.set_costs(node.cost)
        check(node, lp.solve())
        node = replace(node, row_lower=node.row_lower - 1, row_upper=node.row_upper + random.integers(2))
        lp.set_sides(node.row_lower, node.row_upper)
        lp.basis = random.integers(0, 3, len(lp.basis)).astype(np.int8)
        check(node, lp.solve())


def test_a_degenerate_master_grows_from_no_columns():
    block = partitioning(np.random.default_rng(1))
    lp = WarmLp(no_rows(40), (block.row_lower, block.row_upper), (np.zeros(0), np.zeros(0)), np.zeros(0))
    assert lp.solve().status == LpStatus.INFEASIBLE
    for first in range(0, 540, 60):
        add(lp, block, slice(first, first + 60))
        check(leading(block, first + 60), lp.solve())


def test_an_optimal_basis_needs_no_pivot_and_a_limit_is_kept():
    block = partitioning(np.random.default_rng(2))
    first, second = warm_lp(block), warm_lp(block)
    cut_short = first.solve(iteration_limit=5)
    assert (cut_short.status, cut_short.pivots) == (LpStatus.UNKNOWN, 5)
    check(block, first.solve())
    second.basis = first.basis
    assert second.solve(iteration_limit=0).status == LpStatus.OPTIMAL
