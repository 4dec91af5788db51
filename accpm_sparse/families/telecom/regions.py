"""An area cut into regions whose optima add up to a bound.

A region that shares no cell with another is a problem of its own. Any other is cut from the root's net. Each cell
belongs to one region, and a pair that crosses a border has a price: its station earns that for serving the cell, and
the cell's region may pay it to be rid of the cell. The prices keep the root's bound, and whole stations raise it.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from .net import CLOSED, FREE, OPEN, Area, Scopes, grouped, scope_at, scopes_for
from .pricing import price_stations, prices_for
from .start import PlanRoot
from .sweep import Prospects
from .window import SHEET, nearest, tallies_for

_OVERLAP = 3.3  # stations around a region's middle in which no other's lies, per station of a region
_LENT = 0.8  # of a closed station's reduced cost, that goes into the prices of its pairs across the border


class Subarea(NamedTuple):
    area: Area
    scopes: Scopes  # that of all its plans
    shift: float  # what its bounds are above the region's share of the whole's
    cells: Ints  # the whole's numbers
    pairs: Ints


class Regions:
    """About `size` stations each. `bound` is each one's share of the root's bound, less the root's constant."""

    def __init__(self, root: PlanRoot, prospects: Prospects, size: int) -> None:
        self._root, self._sketch, net, area = root, prospects.sketch, root.net, root.area
        self._scope = scope = scope_at(root.scopes, 0)
        label, station = _labels(prospects, size), prospects.sketch.station
        self.count = count = int(label.max()) + 1
        self._members = grouped(label + 1, count + 1)
        by_cell, first = self._sketch.by_cell, self._sketch.first
        cheapest = np.minimum.reduceat(net.cost[by_cell], first[:-1])
        self._owner = np.zeros(net.cells, np.int64)
        best = np.flatnonzero(net.cost == cheapest[net.cell])
        self._owner[net.cell[best]] = label[station[best]]
        self._cells = grouped(self._owner, count)
        heard = np.flatnonzero((label[area.station] != self._owner[area.cell]) & (label >= 0)[area.station])
        self.alone = np.ones(count, np.bool_)
        self.alone[label[area.station[heard]]] = self.alone[self._owner[area.cell[heard]]] = False

        prices, free = prices_for(net), scope.state == FREE
        price_stations(net, prices, scope.state, scope.u, 0, len(label))
        value = np.where(free, np.minimum(prices.value, 0.0), prices.value)
        self.bound = np.bincount(self._owner, scope.u, count) + np.bincount(label + 1, value, count + 1)[1:]
        reduced, self._level = np.maximum(prices.value, 0.0) * free, prices.level.copy()
        across = np.flatnonzero(label[station] != self._owner[net.cell])
        most = np.minimum(np.bincount(station[across], None, len(label)), net.capacity)
        self._lent, self._buying = _LENT * reduced / np.maximum(most, 1), np.full(net.cells, np.inf)
        self._penalty = reduced - self._lent * most  # for opening it
        np.minimum.at(self._buying, net.cell[across], scope.u[net.cell[across]] + self._premium(across))

    def _premium(self, pairs: Ints) -> Floats:
        """What the price of a pair across the border is above u. It makes no station worth more than at the root."""
        net, station = self._root.net, self._sketch.station[pairs]
        regret = self._level[station] + net.cost[pairs] - self._scope.u[net.cell[pairs]]
        return np.asarray(0.5 * np.maximum(regret, 0.0) + self._lent[station])

    def region(self, number: int, target: float) -> Subarea:
        """It may lack the plans that cost more than `target`."""
        first, order = self._members
        stations = order[first[number + 1] : first[number + 2]]
        return self._whole(stations) if self.alone[number] else self._bordered(number, stations, target)

    def _whole(self, stations: Ints) -> Subarea:
        area, outer = self._root.area, self._scope
        pairs, station = _pairs_of(area.start, stations)
        cells, cell = np.unique(area.cell[pairs], return_inverse=True)
        part = Area(
            np.searchsorted(station, np.arange(len(stations) + 1)), station, cell,
            area.quiet[pairs], area.extra[pairs], area.share[pairs], area.room[pairs], *grouped(cell, len(cells)),
            area.opening[stations], area.loudest[stations], area.noise[cells], area.floor[cells],
        )  # fmt: skip
        scopes = scopes_for(part, 1)
        for name, array in scope_at(scopes, 0)._asdict().items():
            array[:] = getattr(outer, name)[{"alive": pairs, "harm": pairs, "u": cells}.get(name, stations)]
        return Subarea(part, scopes, 0.0, cells, pairs)

    def _bordered(self, number: int, stations: Ints, target: float) -> Subarea:
        net, u, (first, order) = self._root.net, self._scope.u, self._cells
        stations = stations[self._penalty[stations] <= target - self.bound[number]]
        pairs, station = _pairs_of(net.start, stations)
        cells = np.union1d(net.cell[pairs], order[first[number] : first[number + 1]])
        cell, own = np.searchsorted(cells, net.cell[pairs]), self._owner[cells] == number
        cost = net.cost[pairs] - self._premium(pairs) * ~own[cell]
        # Another region's cell costs u here if it is left, so that serving it earns its price.
        price = np.where(own, self._buying[cells], u[cells])
        optional = np.flatnonzero(price < np.inf)
        sheet = np.arange(len(optional)) // SHEET
        station, cell = np.append(station, len(stations) + sheet), np.append(cell, optional)
        capacity, kept = np.append(net.capacity[stations], np.bincount(sheet)), self._scope.state[stations] == OPEN
        opening, silent = np.zeros(len(capacity)), np.zeros(len(cell))
        opening[: len(stations)] = net.opening[stations] * ~kept
        part = Area(
            np.searchsorted(station, np.arange(len(capacity) + 1)), station, cell,
            silent, np.append(cost, price[optional]), silent, silent + 2.0, *grouped(cell, len(cells)),
            opening, 0.0 * opening, np.ones(len(cells)), np.zeros(len(cells)),
        )  # fmt: skip
        scopes = scopes_for(part, 1)
        scope = scope_at(scopes, 0)
        scope.state[:], scope.most[:], scope.usual[:], scope.alive[:], scope.u[:] = (
            OPEN,
            capacity,
            capacity,
            True,
            u[cells],
        )
        scope.state[: len(stations)] = np.where(kept, OPEN, FREE)
        return Subarea(part, scopes, float(u[cells[~own]].sum() - net.opening[stations[kept]].sum()), cells, pairs)


def _pairs_of(start: Ints, stations: Ints) -> tuple[Ints, Ints]:
    """The pairs of these stations, and each one's place among the stations."""
    size = start[stations + 1] - start[stations]
    place = np.repeat(np.arange(len(stations)), size)
    return np.arange(len(place)) + (start[stations] - np.cumsum(size) + size)[place], place


def _labels(prospects: Prospects, size: int) -> Ints:
    """Each station's region, which is that of the nearest middle; -1 if it is closed."""
    sketch, allowed = prospects.sketch, prospects.state != CLOSED
    room, stations = tallies_for(sketch), len(allowed)
    label, rank, count = np.full(stations, -1), np.full(stations, stations), 0
    order = nearest(sketch, allowed, room, int(np.argmax(allowed)), stations, True)
    for seed in np.roll(order, -size // 2).tolist():  # the first middle lies off the rim
        if label[seed] < 0:
            around = nearest(sketch, allowed, room, seed, int(_OVERLAP * size), False)
            nearer = np.flatnonzero(np.arange(len(around)) < rank[around])
            label[around[nearer]], rank[around[nearer]], count = count, nearer, count + 1
    return label
