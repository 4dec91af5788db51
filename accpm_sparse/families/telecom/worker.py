"""Telecom's side of the tree search."""

import numpy as np

from ...pricing.knapsack.workspace import knapsack_workspace
from ...search.worker import WORK_PER_SECOND, Expansion, Node, Once, random_for
from .branch_and_bound import Tree, search_below, tree_for
from .heuristics.portfolio import Portfolio
from .root import Root

_OVERHEAD = 50_000  # work, for the Python around a burst


class TelecomWorker:
    def __init__(self, root: Root, heuristics: Portfolio | None, number: int) -> None:
        self._root, self._run, self._heuristics = root, root.run, heuristics
        self._knapsack = knapsack_workspace(len(root.cflp.fixed_cost))
        self._random = random_for(self._run.options.seed, number)
        self._made = Once[Tree]()

    @property
    def _tree(self) -> Tree:
        """Made at the first node, since a large instance may never reach one."""
        return self._made.get(lambda: tree_for(self._root.network))

    def _threshold(self, limit: float) -> float:
        return min(self._run.objective.threshold(limit), self._root.cost_ceiling) - self._root.constant

    def expand(self, node: Node, limit: float) -> Expansion:
        burst = search_below(self._tree, self._knapsack, node, self._threshold(limit), self._root.constant)
        if burst.cost < np.inf:
            self._root.offer(self._tree.plan, "tree")
        return Expansion(burst.children, burst.visited, (burst.work + _OVERHEAD) / WORK_PER_SECOND)

    def improve(self) -> float:
        if self._heuristics is None:
            return np.inf
        return self._heuristics.improve(self._knapsack, self._random) / WORK_PER_SECOND
