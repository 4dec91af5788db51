"""Telecom's side of the tree search."""

import numpy as np

from ...pricing.knapsack.workspace import knapsack_workspace
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once, node_with, random_for
from .branching import BURST, NODE_STEPS, Descent, descent_for, explore
from .net import Scopes
from .planner import Planner
from .start import PlanRoot

_STACK = 1 << 22  # pairs in all the scopes of a stack


def node_of(scopes: Scopes, row: int, bound: float) -> Node:
    return node_with(bound, (scopes.whole[row].copy(), scopes.real[row].copy(), scopes.alive[row].copy()))


class TelecomWorker:
    def __init__(self, root: PlanRoot, planner: Planner | None, number: int) -> None:
        self._root, self._run, self._planner = root, root.run, planner
        self._sack = knapsack_workspace(len(root.net.opening))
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
        return min(self._run.objective.threshold(limit), self._root.dearest) - self._root.constant

    def expand(self, node: Node, limit: float) -> Expansion:
        root, search = self._root, self._load(node)
        if explore(search, self._sack, self._threshold(limit), BURST, NODE_STEPS, True) < np.inf:
            root.offer(search.plan, "tree")
        stack, (left, visited) = search.stack, search.counts.tolist()
        children = [node_of(stack, k, max(stack.bound[k] + root.constant, node.bound)) for k in range(left)]
        return Expansion(children, visited, (search.prices.notes[1] + 50_000) / WORK_PER_SECOND)

    def improve(self) -> float:
        return np.inf if self._planner is None else self._planner.improve(self._sack, self._random) / WORK_PER_SECOND
