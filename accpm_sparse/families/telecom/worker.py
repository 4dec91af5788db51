"""Telecom's side of the tree search."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...pricing.packing import knapsack_for
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once, node_with, random_for
from .branching import Descent, descent_for, explore
from .neighbourhood import Districts
from .net import Scopes
from .start import PlanRoot, first_plan

_STEPS = 20
_BURST = 1e7  # work, after which the open scopes go back to the tree
_STACK = 1 << 22  # pairs in all the scopes of a stack


@dataclass
class PlanSearch:
    """What the workers have in common."""

    root: PlanRoot
    reduced: Floats
    dearest: float
    districts: Once[Districts] = field(default_factory=Once)


def node_of(scopes: Scopes, row: int, bound: float) -> Node:
    return node_with(bound, (scopes.whole[row].copy(), scopes.real[row].copy(), scopes.alive[row].copy()))


class TelecomWorker:
    def __init__(self, shared: PlanSearch, number: int) -> None:
        self._shared, self._root, self._run = shared, shared.root, shared.root.run
        self._sack = knapsack_for(len(shared.reduced))
        self._random = random_for(self._run.options.seed, number)
        self._search = Once[Descent]()

    def _load(self, node: Node) -> Descent:
        """This thread's search, with only `node` on its stack."""
        area = self._root.area
        search = self._search.get(lambda: descent_for(area, min(max(_STACK // len(area.cell), 2), 64)))
        search.stack.whole[0], search.stack.real[0], search.stack.alive[0] = node.state
        search.stack.bound[0], search.counts[:], search.prices.notes[1] = node.bound - self._root.constant, (1, 0), 0.0
        return search

    def _threshold(self, limit: float) -> float:
        return min(self._run.objective.threshold(limit), self._shared.dearest) - self._root.constant

    def expand(self, node: Node, limit: float) -> Expansion:
        root, search = self._root, self._load(node)
        if explore(search, self._sack, self._threshold(limit), _BURST, _STEPS, True) < np.inf:
            root.offer(search.plan, "tree")
        stack, (left, visited) = search.stack, search.counts.tolist()
        children = [node_of(stack, k, max(stack.bound[k] + root.constant, node.bound)) for k in range(left)]
        return Expansion(children, visited, (search.prices.notes[1] + 50_000) / WORK_PER_SECOND)

    def improve(self) -> float:
        shared = self._shared
        if self._run.record.solution is None:
            return first_plan(self._root, self._sack, self._random) / WORK_PER_SECOND
        districts = shared.districts.get(lambda: Districts(self._root, shared.reduced))
        return districts.improve(self._sack, self._random) / WORK_PER_SECOND
