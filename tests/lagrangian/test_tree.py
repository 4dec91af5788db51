"""The compiled tree and its parts on small random problems, against the enumeration of all their points."""

import itertools

import numpy as np
import pytest

from accpm_sparse.lagrangian.depth_first import Goal, Tuning
from accpm_sparse.lagrangian.problem import FREE, ON, KnapsackProblem, Quota, domain_of, restricted
from accpm_sparse.lagrangian.subgradient import StepRule
from accpm_sparse.lagrangian.tree import Tree
from accpm_sparse.linalg.rows import matrix_of, sparse_rows
from accpm_sparse.search.worker import node_with

BLOCKS, TASKS = 3, 4
ITEMS = BLOCKS * TASKS
POINTS = np.array(list(itertools.product((0.0, 1.0), repeat=ITEMS + BLOCKS)))
SEEDS = range(150)


def small_problem(seed):
    """Assignment rows, two rows of any signs, some switches, and often a quota. Also its root, and its solutions."""
    random, block = np.random.default_rng(seed), np.repeat(np.arange(BLOCKS), TASKS)
    others = random.choice([0, 0, 0, 1, -1, 0.5, -0.25], (2, ITEMS + BLOCKS))
    matrix = np.vstack((np.hstack((np.tile(np.eye(TASKS), BLOCKS), np.zeros((TASKS, BLOCKS)))), others))
    matrix = matrix[::-1] if seed % 2 else matrix  # so that an exclusive row is not always an item's first
    exclusive = (np.arange(TASKS + 2) < TASKS)[:: -1 if seed % 2 else 1].copy()
    sense = np.where(exclusive, random.choice([0, 0, -1], TASKS + 2), random.choice([1, -1], TASKS + 2))
    rhs, switch = np.where(exclusive, 1.0, -0.5 * sense), random.choice([ON, FREE, FREE], BLOCKS)
    weight = random.integers(0, 9, ITEMS) + random.random(ITEMS) * (seed % 3 == 0)
    counts = [Quota(), Quota(2.0, 2.0), Quota(high=4.0), Quota(low=4.0)][seed % 4]
    problem = KnapsackProblem(
        start=TASKS * np.arange(BLOCKS + 1),
        capacity=1.0 * random.integers(6, 18, BLOCKS),
        integer=np.ones(BLOCKS, bool),
        tabular=np.full(BLOCKS, seed % 3 > 0),
        quota_weight=np.ones(BLOCKS) if seed % 4 == 1 else 1.0 * random.integers(1, 4, BLOCKS),
        block=block,
        weight=weight,
        binary=np.ones(ITEMS, bool),
        cost=1.0 * random.integers(-8, 20, ITEMS + BLOCKS),
        link=sparse_rows(matrix.T),
        rhs=rhs,
        sense=sense,
        priced=np.ones(TASKS + 2, bool),
        exclusive=exclusive,
        quota=counts,
        offset=7.0,
    )
    x, on, excess = POINTS[:, :ITEMS], POINTS[:, ITEMS:], POINTS @ matrix.T - rhs
    feasible = np.where(sense == 0, excess == 0, excess * sense >= 0).all(1) & (x <= on[:, block]).all(1)
    feasible &= ((x * weight).reshape(-1, BLOCKS, TASKS).sum(2) <= problem.capacity).all(1) & on[:, switch == ON].all(1)
    feasible &= (counts.low <= on @ problem.quota_weight) & (on @ problem.quota_weight <= counts.high)
    return problem, domain_of(np.arange(ITEMS), switch, np.zeros(TASKS + 2)), POINTS[feasible]


def tree_for(problem):
    return Tree(problem, Tuning(StepRule(1.0, 0.4), 5))


def dense(point):
    return tuple(np.bincount(point.variables, point.values, ITEMS + BLOCKS))


def test_the_search_finds_the_optimum_or_that_there_is_none():
    infeasible = 0
    for seed in SEEDS:
        problem, root, solutions = small_problem(seed)
        found = tree_for(problem).explore([node_with(-200.0, root)], Goal(400.0, 0.5, 20.0), 10**9)
        infeasible += not len(solutions)
        assert not found.open and len(found.solutions) == (len(solutions) > 0), seed
        for point in found.solutions:
            assert dense(point) in map(tuple, solutions), seed
            assert point.cost == dense(point) @ problem.cost + 7 == (solutions @ problem.cost).min() + 7, seed
    assert 5 < infeasible < 75


def test_a_search_in_small_slices_lists_every_solution_within_the_threshold_once():
    total = 0
    for seed in SEEDS:
        problem, root, solutions = small_problem(seed)
        tree, nodes, listed, costs = tree_for(problem), [node_with(-200.0, root)], [], solutions @ problem.cost + 7
        threshold = costs.min(initial=100) + 8.5
        while nodes:
            found = tree.explore(nodes, Goal(threshold, 1.0, 20.0, proof=True, every=True), 1000)
            nodes, listed = found.open, listed + [dense(point) for point in found.solutions]
        assert sorted(listed) == sorted(map(tuple, solutions[costs <= threshold])), seed
        total += len(listed)
    assert total > 2 * len(SEEDS)


def test_bounds_and_penalties_never_pass_the_cost_of_a_solution():
    raised = 0
    for seed in SEEDS:
        problem, root, solutions = small_problem(seed)
        if len(solutions):
            tree, costs = tree_for(problem), solutions @ problem.cost + 7
            relaxed = tree.relax(root, costs.min() + 2, 30)
            forced = np.where(solutions[:, :ITEMS] == 1, costs[:, None], np.inf).min(0)
            penalty = np.minimum(tree.penalties(relaxed, 10.0), 10.0)
            assert relaxed.bound <= costs.min() + 1e-9 and (relaxed.bound + penalty <= forced + 1e-9).all(), seed
            raised += np.count_nonzero(relaxed.bound + penalty[relaxed.free] > costs.min() + 1)
    assert raised > len(SEEDS)


@pytest.mark.parametrize("seed", range(3))
def test_a_restriction_keeps_the_entries_of_its_variables(seed):
    problem = small_problem(seed)[0]
    part, variables, rows = restricted(problem, np.array([1, 2, 9]), np.array([0, 2]))
    whole = matrix_of(problem.link, len(problem.rhs)).toarray()
    assert (variables.tolist(), part.start.tolist()) == ([1, 2, 9, ITEMS, ITEMS + 2], [0, 2, 3])
    assert np.array_equal(matrix_of(part.link, len(rows)).toarray(), whole[variables][:, rows])
    assert not np.delete(whole[variables], rows, axis=1).any()
