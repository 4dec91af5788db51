"""Searching below some nodes for a set amount of work. It needs nothing of the run, so it can be done anywhere."""

from collections.abc import Sequence
from typing import NamedTuple

from ...search.worker import Node
from ...support.arrays import Ints
from .nodes import node_of
from .plunge import STEPS, Goal
from .searcher import Searcher

_OVERHEAD = 20_000  # the work of a call from Python
_LISTED = 20  # solutions at most at a time, since each may lower the limit


class Findings(NamedTuple):
    open: list[Node]  # the most promising last
    solutions: list[Ints]  # a pair per task
    visited: int
    work: int


def explore(searcher: Searcher, nodes: Sequence[Node], goal: Goal, budget: int) -> Findings:
    """Depth first, from the last node back."""
    stack, solutions, visited, work = list(nodes), [], 0, 0
    while stack and work < budget:
        node = stack.pop()
        alive, u = node.state
        found = searcher.search(alive, u, node.bound, goal, budget - work, STEPS)
        visited, work = visited + searcher.visited, work + searcher.work + _OVERHEAD
        stack += [node_of(*child) for child in searcher.open_nodes()]
        if found is not None:
            solutions.append(found)
            if goal.every:
                work += budget // _LISTED
            else:
                goal = goal._replace(threshold=min(goal.threshold, searcher.pairs.cost[found].sum() - goal.margin))
    return Findings(stack, solutions, visited, work)
