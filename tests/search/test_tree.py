"""Branch and bound on small knapsacks, against enumeration."""

import itertools
import math

import numpy as np
import pytest

from accpm_sparse.core.claim import Objective
from accpm_sparse.core.options import Options
from accpm_sparse.core.run import new_run
from accpm_sparse.search import tree
from accpm_sparse.search.worker import Expansion, Node

ITEMS = 11


class Cover:
    """The cheapest items that weigh at least `need`. A node's state says which of the first items are taken."""

    def __init__(self, seed, need=0.5, **options):
        random = np.random.default_rng(seed)
        self.cost, self.weight = random.integers(10, 60, (2, ITEMS))
        self.need, self.heuristic_turns, self.bounds = need * self.weight.sum(), 0, []
        self.run = new_run(Options(**options), Objective(step=1.0), self.value)
        self.run.record.observers.append(lambda event, progress: self.bounds.append(self.run.record.bound))
        self.root = Node(0.0, (), 8)

    def value(self, solution):
        return float(self.cost @ solution["x"]) if self.weight @ solution["x"] >= self.need else None

    def optimum(self):
        every = np.array(list(itertools.product((0, 1), repeat=ITEMS)))
        return (every @ self.cost)[every @ self.weight >= self.need].min()

    def bound(self, taken):
        short = self.need - self.weight[: len(taken)] @ taken
        if short > self.weight[len(taken) :].sum():
            return math.inf
        rate = (self.cost / self.weight)[len(taken) :].min(initial=1e3)
        return float(self.cost[: len(taken)] @ taken + max(short, 0) * rate)

    def expand(self, node, limit):
        if len(node.state) == ITEMS:
            self.run.record.offer({"x": np.array(node.state)}, "tree")
            return Expansion([], 1, 0.01)
        children = [Node(self.bound(taken), taken, 8) for taken in ((*node.state, 0), (*node.state, 1))]
        return Expansion([child for child in children if child.bound < limit], 1, 0.01)

    def improve(self):
        self.heuristic_turns += 1
        return 0.1

    def search(self, threads=1, **how):
        return self.run.record.settle(tree.search(self.run, self.root, [self] * threads, **how))


class Codec:
    key = "cover"

    def arrays(self, nodes):
        return {"taken": np.array([node.state + (-1,) * (ITEMS - len(node.state)) for node in nodes])}

    def nodes(self, bounds, arrays):
        return [Node(bound, tuple(row[row >= 0]), 8) for bound, row in zip(bounds, arrays["taken"], strict=True)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("how", [{}, {"first_step": 2.0}, {"first_step": 1.0, "deep": True}, {"threads": 3}])
def test_every_order_of_search_proves_the_optimum(seed, how):
    cover = Cover(seed)
    assert (cover.search(**how), cover.run.record.best) == ("optimal", cover.optimum())
    assert cover.bounds == sorted(cover.bounds) and cover.bounds[-1] <= cover.optimum() and cover.heuristic_turns


def test_an_empty_tree_proves_infeasibility():
    assert Cover(0, need=1.1).search() == "infeasible"


def test_a_cutoff_below_the_optimum_is_proven():
    cover = Cover(0, cutoff=float(Cover(0).optimum() - 1))
    assert (cover.search(), cover.run.record.solution) == ("cutoff", None)


def test_an_abandoned_node_keeps_the_bound_down():
    cover = Cover(1)
    expand = cover.expand
    cover.expand = lambda node, limit: Expansion([], 1, 0.01, node.bound) if node.state == (0,) else expand(node, limit)
    assert (cover.search(), cover.run.record.bound) == ("stalled", math.ceil(cover.bound((0,))))


def test_nodes_that_memory_cannot_hold_are_never_taken_for_closed(monkeypatch):
    monkeypatch.setattr(tree, "MEMORY", 1900)
    covers = [Cover(seed) for seed in range(8)]
    assert "stalled" in [cover.search() for cover in covers]
    assert all(cover.run.record.bound <= cover.optimum() for cover in covers)


@pytest.mark.parametrize("damaged", [False, True])
def test_a_checkpoint_is_taken_up_unless_it_is_damaged(damaged):
    whole, first, second = Cover(3), Cover(3, node_limit=60), Cover(3)
    assert (whole.search(), first.search(codec=Codec())) == ("optimal", "iteration_limit")
    saved = first.run.record.root.tree()
    second.run.record.root.tree = lambda: saved[:-40] if damaged else saved
    if first.run.record.solution is not None:
        second.run.record.offer(first.run.record.solution, "start")
    assert (second.search(codec=Codec()), second.run.record.best) == ("optimal", whole.optimum())
    assert bool(second.run.record.notices) == damaged
    assert damaged or second.run.clock.nodes == whole.run.clock.nodes - 60
