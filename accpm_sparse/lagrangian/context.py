"""What a family gives the compiled tree, and what the workers and heuristics of one search have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..core.run import Run
from ..search.worker import WORK_PER_SECOND, Expansion, Node
from ..support.arrays import Floats, Ints, Mask
from .depth_first import Goal, Tuning
from .problem import KnapsackProblem, Point
from .tree import Findings

_REACH = 20  # cost scales; subgradient steps that aim further above a bound overshoot


class Family(Protocol):
    """The way between points of the tree's problem and the run's solutions. Work is in the kernels' counted steps."""

    def offer(self, point: Point, source: str) -> None:
        """Hand a solution to the run, which checks it."""

    def best(self) -> Point:
        """The run's best solution."""

    def repair(self, point: Point) -> int:
        """Look for a solution near the fractional point at which a dive failed. Returns the work."""


class Guide(NamedTuple):
    """What the root's dual says about good solutions."""

    cost_scale: float  # the size of the differences in cost that matter
    share: Floats  # per variable, in the root's Dantzig-Wolfe solution
    reduced: Floats  # per item, a reduced cost that is 0 for the best
    row: Ints  # per item, its exclusive row or else another; the number of rows if it has none
    order: Ints  # the items by that row, the likeliest of each first


@dataclass(frozen=True)
class Context:
    problem: KnapsackProblem
    tuning: Tuning
    family: Family
    guide: Guide
    run: Run
    root: Node
    dearest: float  # more than any solution costs
    heuristic: Callable[[np.random.Generator], int] | None = None  # one of the family's own; it returns its work
    # With continuous items: offer the best solution that has a point's binaries; return a bound on it, and the work.
    complete: Callable[[Point, str], tuple[float, int]] | None = None
    every: bool = False  # solution below the limit is wanted, and not only the best

    @cached_property
    def continuous(self) -> bool:
        return not self.problem.binary.all()

    @cached_property
    def exclusive(self) -> Mask:
        """By the guide's row numbers."""
        return np.append(self.problem.exclusive, False)

    def least_gain(self) -> float:
        """By how much a heuristic's solution must beat another to count."""
        record, objective = self.run.record, self.run.objective
        noise = 1e-9 * objective.scale(record.bound if record.solution is None else record.best)
        return float(max(noise, 0.0 if self.continuous else objective.step * (1 - 1e-5) - noise))

    def goal(self, threshold: float) -> Goal:
        """Of a heuristic."""
        reach = max(_REACH * self.guide.cost_scale, 3 * self.run.objective.step)
        return Goal(float(min(threshold, self.dearest)), self.least_gain(), float(reach))

    def proof(self, limit: float) -> Goal:
        """The goal of the tree itself, which must miss no solution that costs less than `limit`."""
        goal = self.goal(self.run.objective.threshold(limit))
        margin = max(goal.margin, self.run.options.gap * self.run.objective.scale(self.root.bound))
        return goal._replace(margin=float(margin), proof=True, every=self.every)

    def deliver(self, found: Findings, source: str) -> tuple[float, int]:
        """Offer the solutions that were found, and settle the leaf. Returns the leaf's bound, and all the work."""
        for point in found.solutions:
            if point.cost < self.run.record.best:
                self.family.offer(point, source)
        if found.leaf is None:
            return math.inf, found.work
        bound, work = self.complete(found.leaf, source) if self.complete else (-math.inf, 0)
        return max(bound, found.leaf.cost), found.work + work

    def expansion(self, goal: Goal, found: Findings) -> Expansion:
        """Deliver what a proof has found. A leaf or a solution that is still of interest then is left unproven."""
        leaf_bound, work = self.deliver(found, "tree")
        threshold = min(self.run.record.cutoff(), goal.threshold)
        least = min([leaf_bound, *(point.cost for point in found.solutions if not self.every)])
        return Expansion(found.open, found.visited, work / WORK_PER_SECOND, least if least <= threshold else math.inf)
