"""Large neighbourhood search: the stations of one district are opened, closed and swapped by branch and bound.

A ring of stations around the district stays open and trades cells with it. The threads share a working plan, and each
takes a district of its own. Checking the whole plan takes long, so it is offered to the run only from time to time.
"""

import threading

import numpy as np

from ....pricing.knapsack.workspace import KnapsackWorkspace
from ....search.neighbourhood import Fit, NeighbourhoodSearch, Sizes, Trial
from ....support.arrays import Floats, Ints, Mask
from ..ascent import ascend
from ..branch_and_bound import Tree, search_depth_first, tree_for
from ..coverage import marks_for
from ..formulation import pairs_of
from ..node import FREE, OPEN, node_at
from ..power_control import plan_cost, power_control
from ..propagation import propagate
from ..relaxation import relax
from ..root import Root
from .district import WorkingPlan, apply_plan, choose_district, subnetwork

_BUDGET = 3e4  # work for one district, per square of its size
_OVERHEAD = 100_000  # work, for the Python around a district
_OFFER_INTERVAL = 600.0  # work on districts between offers, per pair of the instance
_FIRST_STEPS, _STEPS = 40, 15  # of the ascent at a district's root, and at its other nodes
_FIRST_TARGET = 1.003  # of the ascent at the root, per unit of the district's cost
_LEAST_GAIN = 1e-5  # of a district's cost
_SMALLEST, _LARGEST = 8.0, 60.0  # serving stations in a district, without its ring
_GROWTH = 4.0  # districts are e times as large after (stations / this) failures, which cover the area several times


class DistrictSearch:
    """Shared by all threads."""

    def __init__(self, root: Root, promising: Mask) -> None:
        self._root, self._node, self._promising, self._marks = root, root.node, promising, marks_for(root.cflp)
        stations, cells = len(promising), root.cflp.cells
        self._plan = WorkingPlan(np.zeros(cells, np.int64), np.zeros(stations, np.int64), *np.zeros((2, stations)))
        self._driver = self._new_driver()
        self._lock, self._offering = threading.Lock(), threading.Lock()
        self._known_cost, self._changed, self._work_until_offer = np.inf, False, 0.0

    def step(self, knapsack: KnapsackWorkspace, random: np.random.Generator) -> float:
        """Search one district, and return the work."""
        with self._lock:
            if self._root.run.record.best < self._known_cost and not self._offering.locked():
                self._restart_from_incumbent()
        trial = self._driver.step(lambda _, size: self._improve(round(size), knapsack, random), random, kind=0)
        if self._work_until_offer <= 0.0:
            self.offer()
        return trial.work

    def offer(self) -> None:
        """Offer the working plan to the run, if it has changed. Other threads go on meanwhile."""
        if self._changed and self._offering.acquire(blocking=False):
            try:
                with self._lock:
                    pair, self._changed = self._plan.pair.copy(), False
                    self._work_until_offer = _OFFER_INTERVAL * len(self._root.network.cell)
                if self._root.offer(pair, "neighbourhood"):
                    self._known_cost = self._root.run.record.best
            finally:
                self._offering.release()

    def _new_driver(self) -> NeighbourhoodSearch:
        sizes = Sizes(_SMALLEST, _SMALLEST, _LARGEST, 1.0 + _GROWTH / len(self._promising))
        return NeighbourhoodSearch(1, sizes, _BUDGET * _SMALLEST**2)

    def _restart_from_incumbent(self) -> None:
        root, record = self._root, self._root.run.record
        self._known_cost, self._driver = record.best, self._new_driver()
        assert record.solution is not None
        pair, received = pairs_of(root.problem, root.network, record.solution), np.zeros(len(self._promising))
        power_control(root.network, pair, received, np.zeros(len(pair)), np.inf)
        apply_plan(root.network, self._plan, np.arange(len(received)), pair, received)

    def _improve(self, size: int, knapsack: KnapsackWorkspace, random: np.random.Generator) -> Trial:
        """Search the district round a random cell."""
        network, plan, improved = self._root.network, self._plan, False
        with self._lock:
            seed, noise = int(network.station[plan.pair[random.integers(len(plan.pair))]]), random.random(2 * size + 2)
            stations = choose_district(network, plan, self._promising, self._marks, seed, size, noise)
            district, pairs, cells, current = subnetwork(network, plan, self._marks, stations)
            served, received = plan.served[stations], plan.received[stations]
        tree, ring = tree_for(district), (np.arange(len(stations)) >= size) & (served > 0)
        node, outer = node_at(tree.stack, 0), self._node
        node.state[:] = np.where(ring | (outer.state[stations] == OPEN), OPEN, FREE)
        node.max_cells[:], node.usual_cells[:] = outer.max_cells[stations], outer.usual_cells[stations]
        node.allowed[:], node.theta[:], node.u[:] = outer.allowed[pairs], outer.theta[pairs], outer.u[cells]
        found = _better_plan(tree, knapsack, plan_cost(district, current), _BUDGET * size * size)
        work = float(tree.pricing.work[0]) + _OVERHEAD
        with self._lock:
            self._work_until_offer -= work
            if found and (plan.pair[cells] == pairs[current]).all() and (plan.served[stations] == served).all():
                improved = apply_plan(network, plan, stations, pairs[found[0]], found[1])
                if not improved:
                    apply_plan(network, plan, stations, pairs[current], received)
                self._changed |= improved
        return Trial(work, improved, Fit.RIGHT if improved else Fit.SMALL)


def _better_plan(tree: Tree, knapsack: KnapsackWorkspace, cost: float, budget: float) -> tuple[Ints, Floats] | None:
    """The best plan under `cost` that is found below the tree's first node, with its loads."""
    node, pricing, margin, found = node_at(tree.stack, 0), tree.pricing, _LEAST_GAIN * abs(cost), None
    if cost == np.inf or not propagate(tree.network, node, tree.loads):
        return None
    relax(tree.network, node, tree.loads, tree.cflp, True)
    pricing.ascent.best_u[:] = node.u
    bound = ascend(tree.cflp, pricing, node.state, knapsack, True, cost - margin, _FIRST_TARGET * cost, _FIRST_STEPS)
    node.u[:], tree.stack.bound[0], tree.size[0] = pricing.ascent.best_u, bound, 1
    while (cost := search_depth_first(tree, knapsack, cost - margin, budget, _STEPS, False)) < np.inf:
        found = tree.plan.copy(), tree.received.copy()
    return found
