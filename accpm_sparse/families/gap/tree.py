"""GAP as a family of the compiled tree: the case without switches."""

import numpy as np

from ...core.run import Run
from ...lagrangian.context import Context, Guide
from ...lagrangian.problem import Point
from ...lagrangian.worker import Heuristics
from ...search.worker import node_with
from ...support.arrays import Ints
from .belief_propagation import propagate_beliefs
from .belief_settings import SettingsSearch
from .pairs import TUNING, Pairs, knapsack_problem, pair_domain
from .rounding import RootSolution, chosen_in, repair, rounded


class GapSearch:
    """It adds belief propagation to the tree's heuristics, and mends failed dives by local search."""

    def __init__(self, pairs: Pairs, root: RootSolution, run: Run, dearest: float, bound: float, every: bool = False):
        self.pairs, self.root, self.run, self.belief_settings = pairs, root, run, SettingsSearch()
        share = np.append(root.share, np.ones(len(pairs.capacity)))
        guide = Guide(root.margin, share, root.reduced, pairs.task, root.options.pair)
        node = node_with(float(bound), pair_domain(pairs, np.arange(len(pairs.task)), root.u))
        problem = knapsack_problem(pairs)
        self.context = Context(problem, TUNING, self, guide, run, node, dearest, self._by_beliefs, every=every)
        self.heuristics = Heuristics(self.context)

    def point_of(self, assignment: Ints) -> Point:
        pairs = self.pairs
        chosen = chosen_in(pairs, assignment)
        variables = np.append(chosen, len(pairs.task) + np.arange(len(pairs.capacity)))
        return Point(variables, np.ones(len(variables)), float(pairs.cost[chosen].sum()))

    def assignment_of(self, point: Point) -> Ints:
        return self.pairs.agent[self._rounded(point)]

    def offer(self, point: Point, source: str) -> None:
        self.run.record.offer({"assignment": self.assignment_of(point)}, source)

    def best(self) -> Point:
        assert self.run.record.solution is not None
        return self.point_of(self.run.record.solution["assignment"])

    def repair(self, point: Point) -> int:
        return repair(self.pairs, self.root, self._rounded(point), self.run, "dive")

    def _rounded(self, point: Point) -> Ints:
        """Each task's pair of the largest value."""
        choice, pair = rounded(self.root), point.variables[np.argsort(point.values, kind="stable")]
        pair = pair[pair < len(self.pairs.task)]
        choice[self.pairs.task[pair]] = pair
        return choice

    def _by_beliefs(self, random: np.random.Generator) -> int:
        settings = self.belief_settings.draw(random)
        cost, work = propagate_beliefs(self.pairs, self.root, self.run, random, settings)
        self.belief_settings.learn(settings, cost)
        return work
