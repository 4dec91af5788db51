"""The compiled tree's side of the search: a worker expands nodes, and gives the primal heuristics their turns."""

import math
from dataclasses import dataclass

import numpy as np

from ..search.worker import WORK_PER_SECOND, Expansion, Node, Once, random_for
from .context import Context
from .diving import dive
from .neighbourhood_search import BlockNeighbourhoods
from .tree import Tree

SLICE = 6_000_000  # work below one node; long enough to hide Python, short enough to share out and to stop in time
_HASTY_DIVES = 2  # the first ones; a short search ends before careful dives have paid
_DIVING = 0.5  # work on dives per unit of work on neighbourhoods
_OWN = 1.5  # and on the family's own heuristic, per unit of work on those two
_REWARD = 0.3  # the share of its work that a heuristic is charged for, when it finds a better solution
_FEW_BLOCKS = 200  # with more, a dive is long and neighbourhoods are many, so those go first ...
_DIVING_WAIT = 3e6  # ... for this much work per block
_OWN_WAIT = 3e5  # work per block before the first turn of the family's own heuristic


@dataclass
class HeuristicState:
    """One worker's. A heuristic has its turn when its credit, which is in work, has become positive."""

    random: np.random.Generator
    dives: int
    diving_credit: float
    own_credit: float


class Heuristics:
    """What the heuristics of one search have learnt."""

    def __init__(self, context: Context) -> None:
        self.context, self.neighbourhoods = context, Once[BlockNeighbourhoods]()
        self.states: list[HeuristicState] = []

    def state_of(self, worker: int) -> HeuristicState:
        """For workers that are made in order of their numbers."""
        if worker == len(self.states):
            blocks, random = len(self.context.problem.capacity), random_for(self.context.run.options.seed, worker)
            waits = _DIVING_WAIT * max(blocks - _FEW_BLOCKS, 0), _OWN_WAIT * (blocks + 50)
            self.states.append(HeuristicState(random, 0, -waits[0], -waits[1]))
        return self.states[worker]


class TreeWorker:
    def __init__(self, heuristics: Heuristics, number: int) -> None:
        self._context, self._neighbourhoods = heuristics.context, heuristics.neighbourhoods
        self._tree, self._state = Tree(self._context.problem, self._context.tuning), heuristics.state_of(number)

    def expand(self, node: Node, limit: float) -> Expansion:
        goal = self._context.proof(limit)
        return self._context.expansion(goal, self._tree.explore([node], goal, SLICE))

    def improve(self) -> float:
        context, state, record = self._context, self._state, self._context.run.record
        if context.every:
            return math.inf  # the heuristics know only how to look for the best
        before = record.best

        def charge(work: int) -> float:
            return work * (_REWARD if record.best < before < math.inf else 1.0)

        if context.heuristic and state.own_credit > 0.0:
            work = context.heuristic(state.random)
            state.own_credit -= charge(work)
            return work / WORK_PER_SECOND
        if record.solution is None or state.diving_credit >= 0.0:
            state.dives += 1
            work = dive(context, self._tree, state.random, hasty=state.dives <= _HASTY_DIVES)
            state.diving_credit = min(state.diving_credit, 0.0) - charge(work)
        else:
            neighbourhoods = self._neighbourhoods.get(lambda: BlockNeighbourhoods(context, self._tree))
            work = neighbourhoods.improve(self._tree, state.random)
            state.diving_credit += _DIVING * work
        state.own_credit += _OWN * charge(work)
        return work / WORK_PER_SECOND
