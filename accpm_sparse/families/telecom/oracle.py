"""The two decompositions, as the master sees them."""

import numpy as np

from ...arrays import Floats, Mask
from ...core.oracle import Answer, Cuts, Dual, Oracle
from ...linalg.rows import Rows
from ...models.telecom import Telecom
from ...pricing.threads import shares, side_by_side
from .pricing import price_stations, prices_for
from .relaxation import CLOSED, FREE, OPEN, Net, Relaxed

_NEARLY = 0.003  # a station within this share of its cost of paying off gives a cut too


def stations_of(net: Net) -> np.ndarray:
    return np.repeat(np.arange(len(net.opening)), np.diff(net.start))


def cover_dual(root: Relaxed, u: Floats, width: float, threads: int) -> tuple[Dual, Oracle]:
    """Relax "each cell is served": a multiplier per cell, and a block per station."""
    net, state, prices, station = root.net, root.state, prices_for(root.net), stations_of(root.net)
    stations, parts = len(state), shares(net.start, threads if len(net.cell) > 50_000 else 1)
    idle = np.flatnonzero(state != OPEN)  # these may stay closed, which is a cut that never changes
    first_call = True

    def oracle(u: Floats) -> Answer:
        nonlocal first_call
        side_by_side(lambda k: price_stations(net, prices, state, u, *parts[k], _NEARLY), len(parts))
        value = np.where(state == CLOSED, np.inf, prices.value)
        bound = root.constant + u @ net.need + np.where(state == OPEN, value, np.minimum(value, 0.0)).sum()
        offered = (state == OPEN) | (value <= _NEARLY * net.opening)
        taken = np.flatnonzero(prices.chosen & offered[station])
        count = np.bincount(station[taken], minlength=stations)
        cost = net.opening + np.bincount(station[taken], net.cost[taken], stations)
        if len(net.load):
            load = np.where(count > 0, net.load[np.maximum(net.start[:-1] + count - 1, 0)], 0.0)
            cost += load * (net.spill + np.bincount(station[taken], net.own[taken], stations))
        closed = idle if first_call else np.flatnonzero((state == FREE) & (value > 0.0) & was_open)
        was_open[offered], first_call = True, False
        start = np.concatenate((np.zeros(len(closed) + 1, np.int64), np.cumsum(count[offered])))
        cost = np.concatenate((np.zeros(len(closed)), cost[offered]))
        block = np.concatenate((closed, np.flatnonzero(offered)))
        return Answer(float(bound), Cuts(Rows(start, net.cell[taken], np.ones(len(taken))), cost, block))

    was_open = np.zeros(stations, np.bool_)
    return Dual(net.need, np.ones(stations), u, np.full(len(u), width), constant=root.constant), oracle


def capacity_dual(plan: Telecom, level: Floats, usable: Mask) -> tuple[Dual, Oracle]:
    """Relax Σ_j x_ij ≤ Λ_i z_i: a multiplier per station. Each z, and each cell, is then a block of its own.

    The blocks see only the interference that is certain, which `level` holds.
    """
    order = np.flatnonzero(usable)[np.argsort(plan.cell[usable], kind="stable")]
    station, cell, stations = plan.station[order], plan.cell[order], plan.stations
    cost, first = plan.power_cost * plan._quiet_power[order] * level[cell], np.searchsorted(cell, np.arange(plan.cells))
    capacity, idle = np.floor(plan.station_capacity), np.zeros(stations)

    def oracle(u: Floats) -> Answer:
        reduced = cost - u[station]
        least = np.minimum.reduceat(reduced, first)
        ties = np.flatnonzero(reduced == least[cell])
        best, value = ties[np.searchsorted(ties, first)], plan.station_cost + u * capacity
        built = value < 0.0
        start = np.cumsum(np.concatenate(([0], built, np.ones(plan.cells, np.int64))))
        column = np.concatenate((np.flatnonzero(built), station[best]))
        rows = Rows(start, column, np.concatenate((-capacity[built], np.ones(plan.cells))))
        cuts = Cuts(rows, np.concatenate((plan.station_cost * built, cost[best])), np.arange(stations + plan.cells))
        return Answer(float(least.sum() + value[built].sum()), cuts)

    per_cell = plan.station_cost / np.maximum(capacity, 1)
    width = np.full(stations, 0.1 * (per_cell.mean() + cost.mean()) or 1.0)
    return Dual(idle, np.ones(stations + plan.cells), -per_cell, width, upper=idle), oracle
