"""Branch and bound on analytic centres: each node's LP is solved by the method of centres.

The LP is the model linearised at the node's certain interference, with power and rate at the least values
that x allows. It branches on the stations first, and on x where interference leaves a gap.
"""

import numpy as np
import scipy.sparse

from ...arrays import Floats
from ...classic.centres import Polytope, Settings, bound_by_big_m
from ...linalg.rows import sparse_rows
from .oracle import stations_of
from .relaxation import FREE, OPEN, Relaxed
from .worker import TelecomWorker


class CentresWorker(TelecomWorker):
    def _bound(self, here: Relaxed, u: Floats, bound: float, threshold: float) -> tuple[float, int, bool, Floats, int]:
        net, options, free = here.net, self._run.options, np.flatnonzero(here.state == FREE)
        cells, cell = np.unique(net.cell, return_inverse=True)
        pairs, first, station = len(cell), len(cells), stations_of(net)
        row = np.concatenate((cell, first + station, first + free))
        column = np.concatenate((np.arange(pairs), np.arange(pairs), pairs + np.arange(len(free))))
        value = np.concatenate((-np.ones(pairs), np.ones(pairs), -net.capacity[free]))
        size = pairs + len(free)
        matrix = scipy.sparse.csr_array((value, (row, column)), shape=(first + len(here.state), size))
        side = np.concatenate((-np.ones(first), net.capacity * (here.state == OPEN)))
        polytope = Polytope(sparse_rows(matrix), side, np.zeros(size), np.ones(size), np.inf, np.full(size, 0.5))
        cost, constant = np.append(net.cost, net.opening[free]), here.constant + net.opening[here.state == OPEN].sum()
        unit = self._run.objective.unit
        settings = Settings(options.theta, options.q, options.epsilon, None, 1e-8, unit, options.linear_solver)
        least, x, steps = bound_by_big_m(polytope, cost, 1e3 * (cost.sum() + unit), settings, threshold - constant)
        self._run.clock.count(newton_steps=steps)
        built = x[pairs:]
        pick = int(np.argmin(np.abs(built - 0.5))) if len(free) else -1
        return (
            max(bound, least + constant),
            free[pick] if len(free) else -1,
            bool(len(free) and built[pick] > 0.5),
            u,
            100_000 * steps,
        )

    def improve(self) -> float:
        """The classic method has no heuristics."""
        return np.inf
