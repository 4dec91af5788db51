"""The one dive and the one neighbourhood search, on each kind of problem, without the tree beside them."""

import accpm_generators as generators
import numpy as np
import pytest
from helpers import gap_optimum, model_optimum

from accpm_sparse import Gap, solve
from accpm_sparse.core.status import Status
from accpm_sparse.lagrangian.diving import dive
from accpm_sparse.lagrangian.neighbourhood_search import BlockNeighbourhoods
from accpm_sparse.lagrangian.tree import Tree

PROBLEMS = {
    "no switches": lambda: generators.gap(10, 40, type="c", seed=3),
    "binary items": lambda: generators.facility_location(24, 8, single=True, seed=0),
    "a count of switches": lambda: generators.p_median(24, 5, seed=0),
    "continuous items": lambda: generators.facility_location(30, 14, seed=0),
    "two rows to an item": lambda: generators.network_design(8, 28, 10, seed=0),
}


def in_place_of_the_tree(problem, heuristic, monkeypatch):
    """The value that `heuristic(context, tree, random)` leaves, and the optimum by HiGHS."""
    values = []

    def search(run, root, workers, *options, **more):
        context = workers[0]._context
        run.record.best, run.record.solution = np.inf, None
        heuristic(context, Tree(context.problem, context.tuning), np.random.default_rng(0))
        values.append(run.record.best + run.objective.constant)
        return Status.INTERRUPTED

    monkeypatch.setattr("accpm_sparse.families.gap.solve.search", search)
    monkeypatch.setattr("accpm_sparse.families.general.knapsack_blocks.search", search)
    solve(problem, engine="decomposition")
    (value,) = values
    return value, gap_optimum(problem) if isinstance(problem, Gap) else model_optimum(problem)[1]


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_few_dives_come_near_the_optimum(name, monkeypatch):
    def dives(context, tree, random):
        for hasty in (True, False, False):
            dive(context, tree, random, hasty)

    value, optimum = in_place_of_the_tree(PROBLEMS[name](), dives, monkeypatch)
    assert optimum - 1e-6 <= value <= 1.05 * optimum


@pytest.mark.parametrize("name", PROBLEMS)
def test_neighbourhoods_lead_from_a_poor_solution_to_near_the_optimum(name, monkeypatch):
    first = []

    def neighbourhoods(context, tree, random):
        misled, record = Tree(context.problem._replace(cost=-context.problem.cost), context.tuning), context.run.record
        nodes = [context.root._replace(bound=-context.dearest)]
        while record.solution is None:
            found = misled.explore(nodes, context.goal(np.inf)._replace(proof=True), 10**8)
            nodes = found.open
            for point in found.solutions:
                context.family.offer(point, "start")
            if found.leaf:
                context.complete(found.leaf, "start")
        first.append(record.best)
        search = BlockNeighbourhoods(context, tree)
        for _ in range(60):
            search.improve(tree, random)

    value, optimum = in_place_of_the_tree(PROBLEMS[name](), neighbourhoods, monkeypatch)
    assert optimum - 1e-6 <= value <= 1.02 * optimum and first[0] > 1.1 * optimum
