"""GAP's side of the tree search."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core.run import Run
from ...pricing.knapsack.workspace import knapsack_workspace
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once
from .explore import Findings, explore
from .guide import Guide
from .habits import Habits
from .pairs import Pairs
from .plunge import Goal
from .recipes import Cookbook
from .searcher import Searcher, least_gain

if TYPE_CHECKING:  # a short search does without them
    from .neighbourhood import Neighbourhoods

PLUNGE = 6_000_000  # work; long enough to hide Python, short enough to share out and to stop in time
_HASTY_DIVES = 2  # the first ones; a short search ends before careful dives have paid
_DIVING = 0.5  # work on dives per unit of work on neighbourhoods
_BELIEVING = 1.5  # and on belief propagation, per unit of work on those two
_REWARD = 0.3  # the share of its work that a heuristic is charged for, when it finds a better solution


class GapSearch:
    """What the workers have in common."""

    def __init__(self, pairs: Pairs, guide: Guide, run: Run, dearest: float, root: Node, every: bool = False) -> None:
        self.pairs, self.guide, self.run, self.dearest, self.root = pairs, guide, run, dearest, root
        self.every = every  # solution below the limit is wanted, and not only the best
        self.neighbourhoods: Once[Neighbourhoods] = Once()
        self.cookbook = Cookbook()
        self.habits: list[Habits] = []

    def habits_of(self, worker: int) -> Habits:
        """For workers that are made in order of their numbers."""
        if worker == len(self.habits):
            self.habits.append(Habits(len(self.pairs.capacity), self.run.options.seed, worker))
        return self.habits[worker]

    def goal(self, limit: float) -> Goal:
        return Goal(min(self.run.objective.threshold(limit), self.dearest), least_gain(self.run.record), self.every)

    def expansion(self, nodes: Sequence[Node], found: Findings) -> Expansion:
        """Offer the solutions that were found below `nodes`."""
        record, abandoned, bound = self.run.record, math.inf, min(node.bound for node in nodes)
        for solution in found.solutions:
            record.offer({"assignment": self.pairs.agent[solution]}, "tree")
            if not self.every and self.pairs.cost[solution].sum() < record.best - 1e-9 * record.objective.scale(bound):
                abandoned = bound  # the checker refused it, so what it pruned is not proven
        return Expansion(found.open, found.visited, found.work / WORK_PER_SECOND, abandoned)


class GapWorker:
    def __init__(self, shared: GapSearch, number: int) -> None:
        self._shared, self._pairs, self._run = shared, shared.pairs, shared.run
        self._sack = knapsack_workspace(self._pairs.tasks)
        self._searcher = Searcher(self._pairs, self._sack)
        self._habits = shared.habits_of(number)

    def expand(self, node: Node, limit: float) -> Expansion:
        return self._shared.expansion([node], explore(self._searcher, [node], self._shared.goal(limit), PLUNGE))

    def improve(self) -> float:
        shared, run, habits = self._shared, self._run, self._habits
        if shared.every:
            return math.inf  # the heuristics know only how to look for the best
        before = run.record.best

        def charge(work: int) -> float:
            return work * (_REWARD if run.record.best < before < math.inf else 1.0)

        if habits.believing_credit > 0.0:
            from .beliefs import believe  # it loads SciPy's graphs, which a short run does without

            recipe = shared.cookbook.draw(habits.random)
            cost, work = believe(self._pairs, shared.guide, run, habits.random, recipe)
            shared.cookbook.learn(recipe, cost)
            habits.believing_credit -= charge(work)
            return work / WORK_PER_SECOND
        if run.record.solution is None or habits.diving_credit >= 0.0:
            from .dive import dive

            habits.dives += 1
            work = dive(self._searcher, shared.guide, run, habits.noise, habits.dives <= _HASTY_DIVES)
            habits.diving_credit = min(habits.diving_credit, 0.0) - charge(work)
        else:
            from .neighbourhood import Neighbourhoods

            near = shared.neighbourhoods.get(lambda: Neighbourhoods(self._pairs, shared.guide, run, self._searcher))
            work = near.improve(self._sack, habits.random)
            habits.diving_credit += _DIVING * work
        habits.believing_credit += _BELIEVING * charge(work)
        return work / WORK_PER_SECOND
