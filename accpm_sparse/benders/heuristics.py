"""Candidates for an integer first stage: the master with its cuts, as a MIP over a few of its integers.

Those are the ones in which a node's LP differs from the best solution, as in RINS, then those of least reduced cost.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.run import Run
from ..linalg.rows import sparse_rows
from ..pricing.protocol import Layout, Query, reply_for
from ..pricing.simplex.warm_blocks import WarmBlocks, Workspace
from ..reformulation.reduction import restricted_to
from ..reformulation.solutions import FRACTIONAL
from ..search.neighbourhood import Fit, NeighbourhoodSearch, Sizes, Trial
from ..search.worker import random_for
from ..support.arrays import Floats
from ..support.linear import Linear
from .master_lp import MasterLp, Vertex

_FIRST_SIZE, _LEAST_SIZE = 30, 4  # free integers
_SET_UP = 2e-3  # seconds that building a sub-MIP counts for
_USUAL_WORK, _LITTLE_WORK = 0.1, 0.01  # of one that uses its whole budget, and of one that was far too easy
_NOISE = 0.7  # spread of the logarithm of the factor by which a reduced cost is disturbed
_AROUND_VERTEX, _AROUND_BEST = range(2)


class SubMips:
    def __init__(self, first: Linear, master: MasterLp, run: Run) -> None:
        self._first, self._master, self._run, self._integers = first, master, run, np.flatnonzero(first.integer)
        self._random, self._pool = random_for(run.options.seed, 0), list[Workspace]()
        sizes = Sizes(_FIRST_SIZE, _LEAST_SIZE, max(len(self._integers), _LEAST_SIZE), growth=1.08)
        self._search, self._tried = NeighbourhoodSearch(2, sizes, _USUAL_WORK), set[bytes]()
        self.best: Floats | None = None  # the first stage of the best solution

    def is_the_tree(self) -> bool:
        """Whether a sub-MIP would hold all integers, and so only repeat the tree's search."""
        return len(self._integers) <= _FIRST_SIZE

    def step(self, vertex: Vertex, complete: Callable[[Floats], None]) -> float:
        """Search near the vertex that the master has just found. Returns the work, without that of `complete`."""
        integers = self._integers
        if (point := vertex.point) is None:
            return _SET_UP
        record, first, model = self._run.record, self._first, self._master.linear()

        def search(kind: int, size: float) -> Trial:
            before, x = record.best, point[integers]
            centre = np.rint(x) if kind == _AROUND_VERTEX or self.best is None else self.best[integers]
            apart, noise = np.abs(x - centre), self._random.lognormal(0.0, _NOISE, len(x))
            rank = np.where(apart > FRACTIONAL, -apart, np.abs(vertex.reduced[integers])) * noise
            fixed, groups = np.argsort(rank, kind="stable")[int(size) :], len(point) - len(first.cost)
            lower, upper = (
                np.append(first.lower, np.full(groups, -np.inf)),
                np.append(first.upper, np.full(groups, np.inf)),
            )
            lower[integers[fixed]] = upper[integers[fixed]] = centre[fixed]
            found, fit, work = self._solved(
                replace(model, integer=np.append(first.integer, [False] * groups)), lower, upper
            )
            if found is not None and (key := (found[integers] + 0.0).tobytes()) not in self._tried:
                self._tried.add(key)
                complete(found[: len(first.cost)])
            return Trial(work, record.best < before, fit)

        return self._search.step(search, self._random).work

    def _solved(self, model: Linear, lower: Floats, upper: Floats) -> tuple[Floats | None, Fit, float]:
        """By the compiled branch and bound. If that runs out of its budget, a quick call fetches its best point."""
        part, free = restricted_to(model, lower, upper)
        limits, start = (part.row_lower, part.row_upper, part.lower, part.upper), np.array([0, len(free)])
        layout = Layout(start, np.array([0, len(part.row_lower)]), sparse_rows(part.matrix), *limits, part.integer)
        solver, reply, fit = WarmBlocks(layout, np.ones(1, np.bool_), self._pool), reply_for(layout), Fit.SMALL
        for exact in True, False:
            query = Query(part.cost, part.lower, part.upper, exact)
            solver.price(np.zeros(1, np.int64), query, reply, self._run.clock.out_of_time)
            if not np.isnan(reply.least[0]):
                break
            fit = Fit.TOO_LARGE
        x = lower.copy()
        x[free], work = reply.x, float(reply.work[0])
        x[model.integer] = np.rint(x[model.integer])
        return x if reply.found[0] else None, Fit.TINY if work < _LITTLE_WORK else fit, _SET_UP + work
