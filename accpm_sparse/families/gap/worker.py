"""GAP's side of the tree search."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints
from ...core.run import Run
from ...pricing.packing import knapsack_for
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once, node_with, random_for
from .dive import dive
from .guide import Guide
from .neighbourhood import Neighbourhoods
from .pairs import Pairs
from .plunge import STEPS
from .searcher import Searcher

_PLUNGE = 6_000_000  # work; long enough to hide Python, short enough to share out and to stop in time
_FEW_AGENTS = 200  # with more, a dive is long and neighbourhoods are many, so those go first ...
_WAIT = 3e6  # ... for this much work per agent
_DIVING = 0.5  # work on dives per unit of work on neighbourhoods


def node_of(alive: Ints, u: Floats, bound: float) -> Node:
    return node_with(bound, (alive.astype(np.int32), u.copy()))


@dataclass
class GapSearch:
    """What the workers have in common."""

    pairs: Pairs
    guide: Guide
    run: Run
    dearest: float
    neighbourhoods: Once[Neighbourhoods] = field(default_factory=Once)


class GapWorker:
    def __init__(self, shared: GapSearch, number: int) -> None:
        self._shared, self._pairs, self._run = shared, shared.pairs, shared.run
        self._sack = knapsack_for(self._pairs.tasks)
        self._searcher = Searcher(self._pairs, self._sack, self._run.record)
        self._random = random_for(self._run.options.seed, number)
        self._diving_credit = -_WAIT * max(len(self._pairs.capacity) - _FEW_AGENTS, 0)

    def expand(self, node: Node, limit: float) -> Expansion:
        searcher, (alive, u) = self._searcher, node.state
        threshold = min(self._run.objective.threshold(limit), self._shared.dearest)
        found = searcher.search(alive, u, node.bound, threshold, _PLUNGE, STEPS)
        abandoned = math.inf
        if found is not None:
            self._run.record.offer({"assignment": self._pairs.agent[found]}, "tree")
            if self._pairs.cost[found].sum() < self._run.record.best - 1e-9 * self._run.objective.scale(node.bound):
                abandoned = node.bound  # the checker refused it, so what it pruned is not proven
        children = [node_of(*open_node) for open_node in searcher.open_nodes()]
        return Expansion(children, searcher.visited, (searcher.work + 20_000) / WORK_PER_SECOND, abandoned)

    def improve(self) -> float:
        shared, run = self._shared, self._run
        if run.record.solution is None or self._diving_credit >= 0.0:
            before = run.record.best
            work = dive(self._searcher, shared.guide, run, self._random)
            self._diving_credit = min(self._diving_credit, 0.0) - work * (
                0.3 if run.record.best < before < math.inf else 1.0
            )
        else:
            near = shared.neighbourhoods.get(lambda: Neighbourhoods(self._pairs, shared.guide, run, self._searcher))
            work = near.improve(self._sack, self._random)
            self._diving_credit += _DIVING * work
        return work / WORK_PER_SECOND
