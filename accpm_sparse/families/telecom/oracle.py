"""The two decompositions, as the master sees them."""

from dataclasses import replace

import numpy as np

from ...core.oracle import Answer, Cuts, Dual, Oracle
from ...linalg.rows import Rows
from ...support.arrays import Floats
from ...support.threads import shares, side_by_side
from .net import CLOSED, FREE, OPEN, Net, scope_at, stations_of
from .pricing import price_stations, prices_for
from .start import PlanRoot

_NEARLY = 0.003  # a station within this share of its cost of paying off gives a cut too


def cover_dual(root: PlanRoot, width: float) -> tuple[Dual, Oracle]:
    """Relax "each cell is served": a multiplier per cell, and a block per station."""
    net, scope, threads = root.net, scope_at(root.scopes, 0), root.run.options.threads
    state, prices, station = scope.state, prices_for(net), stations_of(net)
    stations, parts = len(state), shares(net.start, threads if len(net.cell) > 50_000 else 1)
    idle = np.flatnonzero(state != OPEN)  # these may stay closed, which is a cut that never changes
    first_call = True

    def oracle(u: Floats) -> Answer:
        nonlocal first_call
        side_by_side(lambda k: price_stations(net, prices, state, u, *parts[k]), len(parts))
        value = np.where(state == CLOSED, np.inf, prices.value)
        bound = root.constant + u.sum() + np.where(state == OPEN, value, np.minimum(value, 0.0)).sum()
        offered = (state == OPEN) | (value <= _NEARLY * net.opening)
        taken = np.flatnonzero(prices.chosen & offered[station])
        count = np.bincount(station[taken], minlength=stations)
        cost = net.opening + np.bincount(station[taken], net.cost[taken], stations)
        closed = idle if first_call else np.flatnonzero((state == FREE) & (value > 0.0) & was_open)
        was_open[offered], first_call = True, False
        start = np.concatenate((np.zeros(len(closed) + 1, np.int64), np.cumsum(count[offered])))
        cost = np.concatenate((np.zeros(len(closed)), cost[offered]))
        block = np.concatenate((closed, np.flatnonzero(offered)))
        return Answer(float(bound), Cuts(Rows(start, net.cell[taken], np.ones(len(taken))), cost, block))

    was_open = np.zeros(stations, np.bool_)
    each = np.ones(net.cells)
    return Dual(each, np.ones(stations), scope.u.copy(), width * each, constant=root.constant), oracle


def repriced(net: Net, cuts: Cuts | None) -> Cuts | None:
    """Those cuts of an earlier run that this net allows, at its costs. The two may price interference differently."""
    if cuts is None or cuts.block.max() >= len(net.opening):
        return None
    size, key = np.diff(cuts.rows.start), stations_of(net) * net.cells + net.cell
    row = np.repeat(np.arange(len(cuts)), size)
    wanted = cuts.block[row] * net.cells + cuts.rows.column
    pair = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
    cost = net.opening[cuts.block] + np.bincount(row, net.cost[pair], len(cuts))
    allowed = (np.bincount(row, key[pair] == wanted, len(cuts)) == size) & (size <= net.capacity[cuts.block])
    return replace(cuts, cost=cost).take(np.flatnonzero(allowed & (size > 0)))


def capacity_dual(root: PlanRoot, level: Floats) -> tuple[Dual, Oracle]:
    """Relax Σ_j x_ij ≤ Λ_i z_i: a multiplier per station. Each z, and each cell, is then a block of its own.

    The blocks see only the interference that is certain, which `level` holds.
    """
    plan, area, scope = root.plan, root.area, scope_at(root.scopes, 0)
    order, stations = area.by_cell[scope.alive[area.by_cell]], len(area.opening)
    station, cell = area.station[order], area.cell[order]
    cost, first = area.extra[order] + area.quiet[order] * level[cell], np.searchsorted(cell, np.arange(plan.cells))
    capacity, idle = np.append(np.floor(plan.station_capacity), scope.most[plan.stations :]), np.zeros(stations)

    def oracle(u: Floats) -> Answer:
        reduced = cost - u[station]
        least = np.minimum.reduceat(reduced, first)
        ties = np.flatnonzero(reduced == least[cell])
        best, value = ties[np.searchsorted(ties, first)], area.opening + u * capacity
        built = value < 0.0
        start = np.cumsum(np.concatenate(([0], built, np.ones(plan.cells, np.int64))))
        column = np.concatenate((np.flatnonzero(built), station[best]))
        rows = Rows(start, column, np.concatenate((-capacity[built], np.ones(plan.cells))))
        cuts = Cuts(rows, np.concatenate((area.opening * built, cost[best])), np.arange(stations + plan.cells))
        return Answer(float(root.constant + least.sum() + value[built].sum()), cuts)

    per_cell = area.opening / np.maximum(capacity, 1)
    width = np.full(stations, 0.1 * (per_cell.mean() + cost.mean()) or 1.0)
    return Dual(idle, np.ones(stations + plan.cells), -per_cell, width, upper=idle, constant=root.constant), oracle
