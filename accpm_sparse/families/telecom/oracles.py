"""The oracles of the two Lagrangian duals, for the cutting-plane master."""

from dataclasses import replace

import numpy as np

from ...core.oracle import Answer, Cuts, Dual, Oracle
from ...linalg.rows import Rows
from ...support.arrays import Floats
from ...support.threads import shares, side_by_side
from .facility_location import FacilityLocation, stations_of
from .node import CLOSED, FREE, OPEN
from .root import Root
from .subproblem import price_stations, pricing_for

_WORTH_THREADS = 50_000  # pairs
_NEARLY = 0.003  # a station within this share of its cost of paying off gives a cut too


def cover_dual(root: Root, width: float) -> tuple[Dual, Oracle]:
    """Relax "each cell is served": a multiplier per cell, and a block per station."""
    cflp, node, threads = root.cflp, root.node, root.run.options.threads
    state, pricing, station = node.state, pricing_for(cflp), stations_of(cflp)
    stations, parts = len(state), shares(cflp.start, threads if len(cflp.cell) > _WORTH_THREADS else 1)
    idle = np.flatnonzero(state != OPEN)  # these may stay closed, which is a cut that never changes
    first_call = True

    def oracle(u: Floats) -> Answer:
        nonlocal first_call
        side_by_side(lambda k: price_stations(cflp, pricing, state, u, *parts[k]), len(parts))
        value = np.where(state == CLOSED, np.inf, pricing.value)
        bound = root.constant + u.sum() + np.where(state == OPEN, value, np.minimum(value, 0.0)).sum()
        offered = (state == OPEN) | (value <= _NEARLY * cflp.fixed_cost)
        taken = np.flatnonzero(pricing.chosen & offered[station])
        count = np.bincount(station[taken], minlength=stations)
        cost = cflp.fixed_cost + np.bincount(station[taken], cflp.cost[taken], stations)
        closed = idle if first_call else np.flatnonzero((state == FREE) & (value > 0.0) & was_open)
        was_open[offered], first_call = True, False
        start = np.concatenate((np.zeros(len(closed) + 1, np.int64), np.cumsum(count[offered])))
        cost = np.concatenate((np.zeros(len(closed)), cost[offered]))
        block = np.concatenate((closed, np.flatnonzero(offered)))
        return Answer(float(bound), Cuts(Rows(start, cflp.cell[taken], np.ones(len(taken))), cost, block))

    was_open = np.zeros(stations, np.bool_)
    each = np.ones(cflp.cells)
    return Dual(each, np.ones(stations), node.u.copy(), width * each, constant=root.constant), oracle


def repriced(cflp: FacilityLocation, cuts: Cuts | None) -> Cuts | None:
    """The cuts of an earlier run that this relaxation allows, at its costs: it may price interference differently."""
    if cuts is None or cuts.block.max() >= len(cflp.fixed_cost):
        return None
    size, key = np.diff(cuts.rows.start), stations_of(cflp) * cflp.cells + cflp.cell
    row = np.repeat(np.arange(len(cuts)), size)
    wanted = cuts.block[row] * cflp.cells + cuts.rows.column
    pair = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
    cost = cflp.fixed_cost[cuts.block] + np.bincount(row, cflp.cost[pair], len(cuts))
    allowed = (np.bincount(row, key[pair] == wanted, len(cuts)) == size) & (size <= cflp.capacity[cuts.block])
    return replace(cuts, cost=cost).take(np.flatnonzero(allowed & (size > 0)))


def capacity_dual(root: Root, level: Floats) -> tuple[Dual, Oracle]:
    """Relax Σ_j x_ij ≤ Λ_i z_i: a multiplier per station. Each z, and each cell, is then a block of its own.

    The blocks see only the interference that is certain, which `level` holds.
    """
    problem, network, node = root.problem, root.network, root.node
    order, stations = network.by_cell[node.allowed[network.by_cell]], len(network.fixed_cost)
    station, cell = network.station[order], network.cell[order]
    cost = network.serving_cost[order] + network.power_cost[order] * level[cell]
    first = np.searchsorted(cell, np.arange(problem.cells))
    capacity = np.append(np.floor(problem.station_capacity), node.max_cells[problem.stations :])
    idle = np.zeros(stations)

    def oracle(u: Floats) -> Answer:
        reduced = cost - u[station]
        least = np.minimum.reduceat(reduced, first)
        ties = np.flatnonzero(reduced == least[cell])
        best, value = ties[np.searchsorted(ties, first)], network.fixed_cost + u * capacity
        built = value < 0.0
        start = np.cumsum(np.concatenate(([0], built, np.ones(problem.cells, np.int64))))
        column = np.concatenate((np.flatnonzero(built), station[best]))
        rows = Rows(start, column, np.concatenate((-capacity[built], np.ones(problem.cells))))
        cuts = Cuts(rows, np.concatenate((network.fixed_cost * built, cost[best])), np.arange(stations + problem.cells))
        return Answer(float(root.constant + least.sum() + value[built].sum()), cuts)

    per_cell = network.fixed_cost / np.maximum(capacity, 1)
    width = np.full(stations, 0.1 * (per_cell.mean() + cost.mean()) or 1.0)
    return Dual(idle, np.ones(stations + problem.cells), -per_cell, width, upper=idle, constant=root.constant), oracle
