"""Branch and bound on analytic centres: each node's LP is solved by the method of centres.

The LP is that of the node's relaxation, with power and rate at the least values that x allows and without x ≤ z.
It branches on the stations first, and on x where interference leaves a gap.
"""

import numpy as np
import scipy.sparse

from ...classic.centres import Polytope, Settings, bound_by_big_m
from ...linalg.rows import sparse_rows
from ...search.worker import WORK_PER_SECOND, Expansion, Node
from ...support.arrays import Floats, Ints
from .branch_and_bound import load
from .facility_location import FacilityLocation, stations_of, trimmed
from .node import CLOSED, FREE, OPEN, export, node_at
from .propagation import propagate
from .relaxation import relax
from .worker import TelecomWorker

_STEP_WORK = 100_000


class CentresWorker(TelecomWorker):
    def expand(self, node: Node, limit: float) -> Expansion:
        tree, threshold = self._tree, self._threshold(limit)
        load(tree, node)
        own = node_at(tree.stack, 0)
        if not propagate(tree.network, own, tree.loads):
            return Expansion([], 1, _STEP_WORK / WORK_PER_SECOND)
        free = np.flatnonzero(own.state == FREE)
        if not len(free):  # the LP is a transportation problem
            return super().expand(node, limit)
        relax(tree.network, own, tree.loads, tree.cflp, True)
        bound, built, steps = self._bound(trimmed(tree.cflp), own.state, free, threshold)
        children, pick = [], int(np.argmin(np.abs(built - 0.5)))
        if bound <= threshold:
            for choice in (CLOSED, OPEN) if built[pick] > 0.5 else (OPEN, CLOSED):
                own.state[free[pick]] = choice
                children.append(export(tree.stack, 0, max(node.bound, bound + self._root.constant)))
        return Expansion(children, 1, _STEP_WORK * (steps + 1) / WORK_PER_SECOND)

    def _bound(self, cflp: FacilityLocation, state: Ints, free: Ints, threshold: float) -> tuple[float, Floats, int]:
        """The LP's bound, its z for the free stations, and the Newton steps."""
        options, unit, pairs = self._run.options, self._run.objective.unit, len(cflp.cell)
        row = np.concatenate((cflp.cell, cflp.cells + stations_of(cflp), cflp.cells + free))
        column = np.concatenate((np.arange(pairs), np.arange(pairs), pairs + np.arange(len(free))))
        value = np.concatenate((-np.ones(pairs), np.ones(pairs), -cflp.capacity[free]))
        size = pairs + len(free)
        matrix = scipy.sparse.csr_array((value, (row, column)), shape=(cflp.cells + len(state), size))
        side = np.concatenate((-np.ones(cflp.cells), cflp.capacity * (state == OPEN)))
        polytope = Polytope(sparse_rows(matrix), side, np.zeros(size), np.ones(size), np.inf, np.full(size, 0.5))
        cost, constant = np.append(cflp.cost, cflp.fixed_cost[free]), cflp.fixed_cost[state == OPEN].sum()
        settings = Settings(options.theta, options.q, options.epsilon, None, 1e-8, unit, options.linear_solver)
        big = 1e3 * (np.abs(cost).sum() + unit)
        least, x, steps = bound_by_big_m(polytope, cost, big, settings, threshold - constant)
        self._run.clock.count(newton_steps=steps)
        return least + constant, x[pairs:], steps
