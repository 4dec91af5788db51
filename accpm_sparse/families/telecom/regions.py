"""Lagrangian decomposition of the area into regions, whose optima add up to a bound.

A connected component is a problem of its own. Any other region is cut from the root's relaxation. Each cell belongs to
one region, and a pair that crosses a border has a price: its station earns that for serving the cell, and the cell's
region may pay it to be rid of the cell. The prices keep the root's bound, and integer stations raise it.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from .coverage import Coverage, marks_for, nearest
from .facility_location import DUMMY_CELLS
from .network import Network, grouped
from .node import CLOSED, FREE, OPEN, NodeStack, node_at, stack_for
from .root import Root
from .subproblem import price_stations, pricing_for

_OVERLAP = 3.3  # stations around a region's seed in which no other's lies, per station of a region
_SHARED = 0.8  # of a closed station's reduced cost, that goes into the prices of its pairs across the border


class Region(NamedTuple):
    network: Network
    stack: NodeStack  # of its root node alone
    shift: float  # what its bounds exceed the region's share of the whole bound by
    cells: Ints  # their numbers in the whole network
    pairs: Ints


class Regions:
    """About `size` stations each. `bound` is each one's share of the root's bound, less the root's constant."""

    def __init__(self, root: Root, coverage: Coverage, size: int) -> None:
        self._root, self._coverage, cflp, network = root, coverage, root.cflp, root.network
        self._node = node = root.node
        label, station = _labels(coverage, node.state != CLOSED, size), coverage.station
        self.count = count = int(label.max()) + 1
        self._members = grouped(label + 1, count + 1)
        by_cell, first = self._coverage.by_cell, self._coverage.cell_start
        cheapest = np.minimum.reduceat(cflp.cost[by_cell], first[:-1])
        self._owner = np.zeros(cflp.cells, np.int64)
        best = np.flatnonzero(cflp.cost == cheapest[cflp.cell])
        self._owner[cflp.cell[best]] = label[station[best]]
        self._cells = grouped(self._owner, count)
        crossing = np.flatnonzero((label[network.station] != self._owner[network.cell]) & (label >= 0)[network.station])
        self.is_component = np.ones(count, np.bool_)
        self.is_component[label[network.station[crossing]]] = False
        self.is_component[self._owner[network.cell[crossing]]] = False

        pricing, free = pricing_for(cflp), node.state == FREE
        price_stations(cflp, pricing, node.state, node.u, 0, len(label))
        value = np.where(free, np.minimum(pricing.value, 0.0), pricing.value)
        self.bound = np.bincount(self._owner, node.u, count) + np.bincount(label + 1, value, count + 1)[1:]
        reduced, self._critical_gain = np.maximum(pricing.value, 0.0) * free, pricing.critical_gain.copy()
        across = np.flatnonzero(label[station] != self._owner[cflp.cell])
        exports = np.minimum(np.bincount(station[across], None, len(label)), cflp.capacity)
        self._surcharge, self._outside_price = _SHARED * reduced / np.maximum(exports, 1), np.full(cflp.cells, np.inf)
        self._penalty = reduced - self._surcharge * exports  # for opening it
        np.minimum.at(self._outside_price, cflp.cell[across], node.u[cflp.cell[across]] + self._premium(across))

    def _premium(self, pairs: Ints) -> Floats:
        """What the price of a pair across the border is above u. It makes no station worth more than at the root."""
        cflp, station = self._root.cflp, self._coverage.station[pairs]
        regret = self._critical_gain[station] + cflp.cost[pairs] - self._node.u[cflp.cell[pairs]]
        return np.asarray(0.5 * np.maximum(regret, 0.0) + self._surcharge[station])

    def region(self, number: int, target: float) -> Region:
        """It may lack the plans that cost more than `target`."""
        first, order = self._members
        stations = order[first[number + 1] : first[number + 2]]
        return self._component(stations) if self.is_component[number] else self._bordered(number, stations, target)

    def _component(self, stations: Ints) -> Region:
        network, outer = self._root.network, self._node
        pairs, station = _pairs_of(network.start, stations)
        cells, cell = np.unique(network.cell[pairs], return_inverse=True)
        cell_start, by_cell = grouped(cell, len(cells))
        part = Network(
            start=np.searchsorted(station, np.arange(len(stations) + 1)),
            station=station,
            cell=cell,
            power_cost=network.power_cost[pairs],
            serving_cost=network.serving_cost[pairs],
            phi=network.phi[pairs],
            max_level=network.max_level[pairs],
            cell_start=cell_start,
            by_cell=by_cell,
            fixed_cost=network.fixed_cost[stations],
            max_signal=network.max_signal[stations],
            noise=network.noise[cells],
            level_floor=network.level_floor[cells],
        )
        stack = stack_for(part, 1)
        for name, array in node_at(stack, 0)._asdict().items():
            array[:] = getattr(outer, name)[{"allowed": pairs, "theta": pairs, "u": cells}.get(name, stations)]
        return Region(part, stack, 0.0, cells, pairs)

    def _bordered(self, number: int, stations: Ints, target: float) -> Region:
        cflp, u, (first, order) = self._root.cflp, self._node.u, self._cells
        stations = stations[self._penalty[stations] <= target - self.bound[number]]
        pairs, station = _pairs_of(cflp.start, stations)
        cells = np.union1d(cflp.cell[pairs], order[first[number] : first[number + 1]])
        cell, own = np.searchsorted(cells, cflp.cell[pairs]), self._owner[cells] == number
        cost = cflp.cost[pairs] - self._premium(pairs) * ~own[cell]
        # Another region's cell costs u here if it is left, so that serving it earns its price.
        price = np.where(own, self._outside_price[cells], u[cells])
        optional = np.flatnonzero(price < np.inf)
        dummy = np.arange(len(optional)) // DUMMY_CELLS
        station, cell = np.append(station, len(stations) + dummy), np.append(cell, optional)
        capacity, required = np.append(cflp.capacity[stations], np.bincount(dummy)), self._node.state[stations] == OPEN
        fixed_cost = np.zeros(len(capacity))
        fixed_cost[: len(stations)] = cflp.fixed_cost[stations] * ~required
        part = _without_interference(station, cell, np.append(cost, price[optional]), fixed_cost, len(cells))
        stack = stack_for(part, 1)
        node = node_at(stack, 0)
        node.state[:], node.allowed[:], node.u[:] = OPEN, True, u[cells]
        node.max_cells[:] = node.usual_cells[:] = capacity
        node.state[: len(stations)] = np.where(required, OPEN, FREE)
        shift = float(u[cells[~own]].sum() - cflp.fixed_cost[stations[required]].sum())
        return Region(part, stack, shift, cells, pairs)


def _without_interference(station: Ints, cell: Ints, cost: Floats, fixed_cost: Floats, cells: int) -> Network:
    (cell_start, by_cell), zeros = grouped(cell, cells), np.zeros(len(cell))
    return Network(
        start=np.searchsorted(station, np.arange(len(fixed_cost) + 1)),
        station=station,
        cell=cell,
        power_cost=zeros,
        serving_cost=cost,
        phi=zeros,
        max_level=np.full(len(cell), 2.0),  # every level is 1
        cell_start=cell_start,
        by_cell=by_cell,
        fixed_cost=fixed_cost,
        max_signal=np.zeros(len(fixed_cost)),
        noise=np.ones(cells),
        level_floor=np.zeros(cells),
    )


def _pairs_of(start: Ints, stations: Ints) -> tuple[Ints, Ints]:
    """The pairs of these stations, and each one's place among the stations."""
    size = start[stations + 1] - start[stations]
    place = np.repeat(np.arange(len(stations)), size)
    return np.arange(len(place)) + (start[stations] - np.cumsum(size) + size)[place], place


def _labels(coverage: Coverage, allowed: Mask, size: int) -> Ints:
    """Each station's region, which is that of the nearest seed; -1 if it is not allowed."""
    marks, stations = marks_for(coverage.cflp), len(allowed)
    label, rank, count = np.full(stations, -1), np.full(stations, stations), 0
    order = nearest(coverage, allowed, marks, int(np.argmax(allowed)), stations, True)
    for seed in np.roll(order, -size // 2).tolist():  # the first seed lies off the rim
        if label[seed] < 0:
            around = nearest(coverage, allowed, marks, seed, int(_OVERLAP * size), False)
            nearer = np.flatnonzero(np.arange(len(around)) < rank[around])
            label[around[nearer]], rank[around[nearer]], count = count, nearer, count + 1
    return label
