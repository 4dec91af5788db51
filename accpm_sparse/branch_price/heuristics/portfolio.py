"""The heuristics of branch and price, drawn by what each has been paying."""

from collections.abc import Callable

import numpy as np

from ...reformulation.neighbourhoods import Neighbourhoods, Shape, around_relaxation
from ...reformulation.solutions import Solutions
from ...search.schedule import Bandit
from ...search.worker import random_for
from ...support.arrays import Floats
from ..node import NodeSolution, NodeSolver
from ..pricing import Pricing
from ..propagation import Propagator
from .dive import Diver
from .master_mip import pick_columns

# The arms: two dives, the restricted master as a MIP, and each shape of neighbourhood by HiGHS and by our own tree.
_COLUMN_DIVE, _VARIABLE_DIVE, _PICK, _BY_HIGHS, _BY_TREE, _ARMS = 0, 1, 2, 3, 3 + len(Shape), 3 + 2 * len(Shape)
_FIRST_SIZE = 120.0  # free integer variables in a neighbourhood
_NODES = 40  # of our own tree in a neighbourhood, and one more for each failure in a row
_AFFORDABLE = 0.6  # work; a neighbourhood that took more shrinks
_FAILURES = 10  # in a row, that add as much again to it


class Heuristics:
    def __init__(
        self,
        bounder: NodeSolver,
        propagator: Propagator,
        solutions: Solutions,
        root: NodeSolution,
        search: Callable[[Floats, Floats, int], bool],
        number: int,
    ) -> None:
        """`search` runs the tree for some nodes within some bounds, and says whether it ended."""
        self._bounder, self._solutions, self._root, self._search = bounder, solutions, root, search
        self._blocks, self._record, self._whole = bounder.blocks, solutions.run.record, solutions.structure.whole
        self._random = random_for(solutions.run.options.seed, number)
        self._dive, self._near = (
            Diver(bounder, propagator, solutions, self._random),
            Neighbourhoods(solutions, self._random),
        )
        self._bandit, self._size = Bandit(_ARMS, uneven=True), np.full(_ARMS, _FIRST_SIZE)
        self._turn, self._failures = number, 0
        for arm in (_COLUMN_DIVE, _VARIABLE_DIVE, *range(_BY_TREE, _ARMS)):  # each costs about what the root did
            self._bandit.learn(arm, False, 5 * self._blocks.work)
        if self._blocks.slow:  # few of such blocks' columns fit together, and HiGHS is long in finding that out
            self._bandit.learn(_PICK, False, 5 * self._blocks.work)
        blocks, doubt = _BY_HIGHS + Shape.BLOCKS, _BY_HIGHS + Shape.RINS
        self._opening = (blocks, doubt, blocks) if self._blocks.slow else (_COLUMN_DIVE, _VARIABLE_DIVE, doubt)

    def __call__(self, latest: NodeSolution, lower: Floats, upper: Floats) -> float:
        """Try one, within these bounds. Returns the work."""
        before, best, turn, self._turn = self._blocks.work, self._record.best, self._turn, self._turn + 1
        arm, work = self._opening[turn] if turn < len(self._opening) else self._bandit.draw(self._random), 5e-3
        if self._root.x is None or latest.x is None:
            return 0.1
        if turn == 0 and best < np.inf and self._blocks.slow:  # that solution came from a root far from solved
            work += around_relaxation(self._solutions, self._root.x)
        elif arm < _PICK:
            self._dive(lower, upper, self._root.multipliers, arm == _COLUMN_DIVE, 0.3 * (turn > 2))
        elif arm == _PICK:
            restricted = self._bounder.restricted
            work += pick_columns(restricted.pricing, restricted.usable(), self._solutions)
        else:
            guide = 0 if turn < len(self._opening) else self._random.integers(3)
            x = self._root.x if guide == 0 else latest.x
            if guide == 2 and best < np.inf:
                x = Pricing(self._blocks, lower, upper).blurred(self._root.multipliers, self._random)
            work += self._search_near(arm, x, lower, upper)
        work += self._blocks.work - before
        self._bandit.learn(arm, self._record.best < best, 5 * work)
        self._failures = 0 if self._record.best < best else self._failures + 1
        return work

    def _search_near(self, arm: int, x: Floats, lower: Floats, upper: Floats) -> float:
        shape = Shape((arm - _BY_HIGHS) % len(Shape)) if len(self._root.multipliers) else Shape.RINS
        first = self._record.solution is None
        if first and shape is not Shape.ROWS:
            self._size[arm] = max(self._size[arm], self._near.in_doubt(x))
        count = int(self._size[arm] * self._random.uniform(1.0, 1.3))
        free = self._near.free(shape, count, x, self._whole.integer & (lower < upper))
        bounds = self._near.bounds(free, x, lower, upper)
        nodes = _NODES + min(self._failures, 4 * _NODES) * (not self._blocks.slow)
        ended, work = self._near.by_highs(*bounds, x) if arm < _BY_TREE else (self._search(*bounds, nodes), 0.0)
        affordable = np.inf if first else _AFFORDABLE * min(1 + self._failures / _FAILURES, 4.0)
        growth = 0.75 if not ended or work > affordable else 1.8 if 0.0 < work < affordable / 4 else 1.2
        self._size[arm] = min(max(self._size[arm] * growth, 10.0), len(lower))
        return work
