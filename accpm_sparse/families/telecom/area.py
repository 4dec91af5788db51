"""From an instance to the arrays that the kernels work on."""

import numpy as np

from ...models.telecom import TOLERANCE, Telecom
from ...models.telecom_side_constraints import UNSERVED
from ...support.arrays import Floats, Ints, Solution
from .net import CLOSED, FREE, OPEN, Area, Scopes, grouped, scope_at, scopes_for

_SWEEPS = 40  # each gives valid highest levels
_SMALL = 300_000  # cells² × stations, up to which it pays to find who hears a cell whoever serves it
_MOSTLY = 0.7  # a cell that is sure to hear this share of what it might is priced by that alone


def area_of(plan: Telecom) -> tuple[Area, Scopes, float]:
    """Also the scope of all plans, and the cost that they all have."""
    wishes, station, cell = plan._side_constraints, plan.station, plan.cell
    quiet, share, room = plan.power_cost * plan._quiet_power, plan._radio.share[cell], plan._headroom()
    opening, kept, constant = wishes.station_costs(plan.station_cost)
    state = np.where(kept, OPEN, np.where(wishes.ruled_out, CLOSED, FREE))
    extra = wishes.cell_costs(station, cell) if wishes.given else np.zeros(len(cell))
    capacity = np.minimum(plan.station_capacity, np.bincount(station, minlength=plan.stations)).astype(np.int64)
    if len(optional := np.flatnonzero(np.isfinite(wishes.unserved_cost))):
        # The cells that are nearest to one station share a way of going unserved, which keeps it local.
        nearest, order = np.full(plan.cells, -1), np.argsort(-quiet, kind="stable")
        nearest[cell[order]] = station[order]
        optional = optional[np.argsort(nearest[optional], kind="stable")]
        _, group, size = np.unique(nearest[optional], return_inverse=True, return_counts=True)
        station, cell = np.append(station, plan.stations + group), np.append(cell, optional)
        extra = np.append(extra, wishes.cell_costs(np.full(len(optional), UNSERVED), optional))
        quiet, share = np.pad(quiet, (0, len(optional))), np.pad(share, (0, len(optional)))
        room = np.pad(room, (0, len(optional)), constant_values=np.inf)
        opening, capacity = np.pad(opening, (0, len(size))), np.append(capacity, size)
        state = np.pad(state, (0, len(size)), constant_values=OPEN)
    start, room = np.searchsorted(station, np.arange(len(state) + 1)), np.minimum(room * (1 + TOLERANCE), 1e100)
    first, by_cell = grouped(cell, plan.cells)
    noise, floor = np.ones(plan.cells), np.zeros(plan.cells)
    area = Area(start, station, cell, quiet, extra, share, room, first, by_cell, opening, 0 * opening, noise, floor)
    _set_loudest(area, capacity * (state != CLOSED))
    if plan.cells**2 * len(state) <= _SMALL:
        floor[:] = _floors(area)
    root = scopes_for(area, 1)
    scope = scope_at(root, 0)
    scope.state[:], scope.most[:], scope.usual[:], scope.alive[:] = state, capacity, capacity, room >= 1
    return area, root, constant


def solution_of(plan: Telecom, area: Area, pair: Ints) -> Solution:
    station = area.station[pair]
    return {"station": np.where(station < plan.stations, station, UNSERVED)}


def pairs_of(plan: Telecom, area: Area, solution: Solution) -> Ints:
    pair = plan._pairs(np.asarray(solution["station"], dtype=np.float64))
    return np.where(pair >= 0, pair, area.by_cell[area.first[1:] - 1])


def _set_loudest(area: Area, capacity: Ints) -> None:
    level, reaching = area.room, np.flatnonzero(np.diff(area.start))
    for _ in range(_SWEEPS * bool(len(reaching))):
        loudest = np.maximum.reduceat(area.share * level, area.start[reaching])
        settled, area.loudest[reaching] = np.allclose(loudest, area.loudest[reaching], 0.01, 0.0), loudest
        if settled:
            break
        heard = np.bincount(area.cell, (area.loudest * capacity)[area.station])
        level = np.minimum(level, 1.0 + heard[area.cell])


def _floors(area: Area) -> Floats:
    """Where stations reach nearly the same cells, who serves whom hardly changes what is heard."""
    reach, share = np.zeros((len(area.opening), len(area.noise))), np.full(len(area.noise), np.inf)
    reach[area.station, area.cell] = 1.0
    np.minimum.at(share, area.cell, area.share)
    share[np.isinf(share)] = 0.0
    always, ever, level = (1.0 - reach).T @ reach == 0.0, reach.T @ reach > 0.0, area.noise
    for _ in range(30):
        level = np.minimum(1.0 + always @ (share * level), 1e50)
    return np.where((always @ share >= _MOSTLY * (ever @ share)) & (level > 1.0), level, 0.0)
