"""The cover relaxation of one node, with as much interference as can be proven.

A cell pays its pair's quiet cost times its level 1 + T. Part of T is certain at a node. The rest comes from
the free cells that each station takes, which its block can see: a station that takes k of them receives at
least `load[k]`, and every cell in its reach pays for that, at its own pair's cost if the station serves it
and at its cheapest pair's if not.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...jit import kernel
from ...models.powers import around, heard
from ...models.telecom import TOLERANCE, Telecom

FREE, OPEN, CLOSED = 0, 1, 2
_SWEEPS = 12  # each gives valid lower levels
_SMALL = 300_000  # cells² × stations, up to which it pays to find who hears a cell whoever serves it
_NEGLIGIBLE = 1e-9  # a load that changes no bound


class Net(NamedTuple):
    """A capacitated location problem: the free pairs, station by station."""

    start: Ints
    cell: Ints
    cost: Floats
    opening: Floats
    capacity: Ints
    need: Floats  # 1 for a free cell
    load: Floats  # at start[i] + k - 1: the least Y of k cells. Empty if there is no interference to see
    spill: Floats  # what a unit of the station's Y costs if it serves no free cell
    own: Floats  # and what serving this pair adds to that


class Relaxed(NamedTuple):
    net: Net
    pair: Ints  # the instance's number for each free pair
    constant: float  # the cost of the cells that are decided
    state: Ints
    alive: Mask
    level: Floats  # the least that each cell's can be
    owner: Ints  # each decided cell's pair, or -1


def plain_net(start: Ints, cell: Ints, cost: Floats, opening: Floats, capacity: Ints, need: Floats) -> Net:
    return Net(start, cell, cost, opening, capacity, need, np.zeros(0), np.zeros(0), np.zeros(0))


def capacities(plan: Telecom) -> Ints:
    return np.minimum(plan.station_capacity, np.bincount(plan.station, minlength=plan.stations)).astype(np.int64)


def relax(plan: Telecom, room: Floats, state: Ints, alive: Mask) -> Relaxed | None:
    """None if the node has no solution. `room` is the headroom."""
    station, cell, radio = plan.station, plan.cell, plan._radio
    state, capacity = state.copy(), capacities(plan)
    alive = alive & (state[station] != CLOSED) & (capacity[station] > 0)
    while True:
        degree = np.bincount(cell[alive], minlength=plan.cells)
        decided, free = np.flatnonzero(alive & (degree[cell] == 1)), np.flatnonzero(alive & (degree[cell] > 1))
        left = capacity - np.bincount(station[decided], minlength=plan.stations)
        if not degree.all() or left.min() < 0:
            return None
        left = np.minimum(left, np.bincount(station[free], minlength=plan.stations))
        spare = left.sum() - np.count_nonzero(degree > 1)
        if spare < 0:
            return None
        start = np.searchsorted(station[free], np.arange(plan.stations + 1))
        least, from_decided = _certain_levels(plan, alive, decided, free, start, np.maximum(left - spare, 0))
        usable = alive & (room * (1 + TOLERANCE) >= least[cell])
        usable[free] &= left[station[free]] > 0
        if np.array_equal(usable, alive):
            break
        alive = usable
    state[station[decided]] = OPEN
    state[(state == FREE) & (left == 0)] = CLOSED
    load = _loads(start, radio.share[cell[free]], (radio.share * least)[cell[free]])
    left = _bearable(start, load, room[free] * (1 + TOLERANCE), left)

    # A cell's level is bounded either by `least`, or by `from_decided` plus what the blocks see; not by both.
    typical = load[start[:-1][left > 0] + (left[left > 0] - 1)]
    seen = least - from_decided < (0.7 * np.median(typical) if len(typical) else 0.0)
    quiet = plan.power_cost * plan._quiet_power
    cost = quiet * np.where(seen, from_decided, least)[cell]
    net = plain_net(start, cell[free], cost[free], plan.station_cost, left, (degree > 1).astype(np.float64))
    if seen.any() and typical.max(initial=0.0) > _NEGLIGIBLE:
        exposed = quiet * seen[cell]
        cheapest = np.full(plan.cells, np.inf)
        np.minimum.at(cheapest, cell[alive], exposed[alive])
        elsewhere = cheapest[cell]
        spill = np.bincount(station, elsewhere, plan.stations).astype(np.float64)
        net = net._replace(load=load, spill=spill, own=(exposed - elsewhere)[free])
    owner = np.full(plan.cells, -1)
    owner[cell[decided]] = decided
    return Relaxed(net, free, float(cost[decided].sum()), state, alive, least, owner)


def _certain_levels(
    plan: Telecom, alive: Mask, decided: Ints, free: Ints, start: Ints, fewest: Ints
) -> tuple[Floats, Floats]:
    """A lower bound on each cell's level, and the part of it that the decided cells cause.

    A station must take `fewest` free cells, since the others lack room for them.
    """
    radio, server, done = plan._radio, plan.station[decided], plan.cell[decided]
    always = None
    if plan.cells**2 * plan.stations <= _SMALL:
        deaf, may_serve = np.ones((plan.cells, plan.stations)), np.zeros((plan.stations, plan.cells))
        deaf[plan.cell, plan.station], may_serve[plan.station[alive], plan.cell[alive]] = 0.0, 1.0
        always = deaf @ may_serve == 0.0  # cell j hears cell k whichever station serves k
    least = from_decided = np.ones(plan.cells)
    for _ in range(_SWEEPS):
        received, previous = radio.share * least, least
        least = from_decided = 1.0 + heard(radio, server, received[done])
        if fewest.any():
            least = least + around(radio, _smallest_sums(start, received[plan.cell[free]], fewest))
        if always is not None:
            least = np.maximum(least, 1.0 + always @ received)
        if (least <= previous * (1 + 1e-9)).all() or least.max() > 1e20:
            break
    return least, from_decided


@kernel
def _smallest_sums(start: Ints, value: Floats, count: Ints) -> Floats:
    out = np.zeros(len(count))
    for i in range(len(count)):
        if count[i]:
            for v in _sorted(value[start[i] : start[i + 1]])[: count[i]]:
                out[i] += v
    return out


@kernel
def _sorted(values: Floats) -> Floats:
    """Shell sort: short lists, and far less to compile than NumPy's."""
    out, gap = values.copy(), len(values)
    while gap > 1:
        gap = max(gap // 3, 1) | 1 if gap > 3 else 1
        for k in range(gap, len(out)):
            v = out[k]
            while k >= gap and out[k - gap] > v:
                out[k] = out[k - gap]
                k -= gap
            out[k] = v
    return out


@kernel
def _loads(start: Ints, share: Floats, received: Floats) -> Floats:
    """The least Y of each number of cells. Cells of one station hear each other, so Y ≥ Φ / (1 - Φ)."""
    load = np.empty(len(share))
    for i in range(len(start) - 1):
        shares, quietest = _sorted(share[start[i] : start[i + 1]]), _sorted(received[start[i] : start[i + 1]])
        total = known = 0.0
        for k in range(len(shares)):
            total += shares[k]
            known += quietest[k]
            load[start[i] + k] = max(known, total / (1.0 - total)) if total < 1.0 else np.inf
    return load


@kernel
def _bearable(start: Ints, load: Floats, room: Floats, capacity: Ints) -> Ints:
    """Capacities, lowered to where enough cells have the power to be heard over the station's own load."""
    out = capacity.copy()
    for i in range(len(out)):
        while out[i] > 0:
            level, able = 1.0 + load[start[i] + out[i] - 1], 0
            for p in range(start[i], start[i + 1]):
                able += room[p] >= level
            if able >= out[i] and level < np.inf:
                break
            out[i] -= 1
    return out
