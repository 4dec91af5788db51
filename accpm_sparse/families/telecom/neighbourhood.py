"""Neighbourhood search: the stations of one district are opened, closed and swapped by branch and bound.

A ring of stations around the district stays open and trades cells with it. Power is priced to first order
at the present plan; from time to time all cells are reassigned, the plan is judged, and the prices renewed.
"""

import threading

import numpy as np

from ...arrays import Floats, Ints
from ...core.run import Run
from ...jit import kernel
from ...linalg.rows import Rows, take, transpose
from ...models.powers import least_levels, marginal_costs
from ...models.telecom import Telecom
from ...pricing.packing import Knapsack
from .pricing import prices_for
from .relaxation import FREE, OPEN, Net, capacities, plain_net
from .start import timely_assign
from .window import best_stations

_BUDGET = 6e6  # work for one district
_OVERHEAD = 100_000
_RING = 1.0  # stations in the ring, per station in the district
_HOPEFUL = 0.1  # a closed station is a candidate if its reduced cost is below this share of its cost
_FORBIDDEN = 1e3  # times the dearest station: the cost of a pair that lacks the power
_RENEWAL = 8  # work on districts between renewals, per unit of a renewal's own
_INSIDE = 0.3  # and if this share of its reach lies in the district


class Districts:
    """Shared by all threads."""

    def __init__(self, plan: Telecom, run: Run, room: Floats, u: Floats, reduced: Floats) -> None:
        self._plan, self._run, self._room, self._u = plan, run, room, u
        self._start = np.searchsorted(plan.station, np.arange(plan.stations + 1))
        self._own = Rows(self._start, np.arange(len(plan.cell)), plan.gain)
        self._reaching = transpose(Rows(self._start, plan.cell, plan.gain), plan.cells)
        self._capacity, self._hopeful = capacities(plan), reduced <= _HOPEFUL * plan.station_cost
        self._quiet_cost = plan.power_cost * plan._quiet_power
        self._lock = threading.Lock()
        self._size, self._due, self._known = 6.0, 0.0, np.inf
        self._pair = self._server = self._served = np.zeros(0, np.int64)

    def improve(self, sack: Knapsack, random: np.random.Generator) -> float:
        """Search one district, and return the work."""
        with self._lock:
            work = self._renew() if self._due <= 0.0 or self._run.record.best < self._known else 0.0
            seed = self._server[random.integers(len(self._server))]
            inner = max(1, round(self._size * random.uniform(0.7, 1.3)))
            district = _grow(
                self._reaching,
                self._start,
                self._plan.cell,
                self._server,
                self._served,
                seed,
                inner + int(_RING * inner) + 2,
                random.random(self._plan.stations),
            )
            pairs = take(self._own, district).column
            held = pairs[self._pair[self._plan.cell[pairs]] == pairs]
            cost = self._cost
        spent = self._search(district, inner, held, cost, sack) + _OVERHEAD + 20 * self._plan.stations
        self._due -= spent
        return work + spent

    def _renew(self) -> float:
        plan, run, work = self._plan, self._run, 100.0 * len(self._plan.cell)
        if len(self._pair) and run.record.best >= self._known:
            flow = timely_assign(self._net(), np.where(self._served > 0, 0.0, np.inf), run.clock)
            work += flow.work if flow else 0
            if flow is None or not run.record.offer({"station": plan.station[flow.pair]}, "neighbourhood"):
                run.record.offer({"station": self._server.copy()}, "neighbourhood")
        assert run.record.solution is not None
        self._known, self._server = run.record.best, np.array(run.record.solution["station"], dtype=np.int64)
        self._pair, self._served = plan._pairs(self._server), np.bincount(self._server, minlength=plan.stations)
        level = least_levels(plan._radio, self._server)
        assert level is not None
        self._cost = marginal_costs(plan._radio, self._server, level, self._quiet_cost, self._quiet_cost[self._pair])
        self._cost[self._room * (1 + 1e-6) < level[plan.cell]] += _FORBIDDEN * (
            plan.station_cost.max() + self._cost.max()
        )
        self._due = _RENEWAL * work
        return work

    def _net(self) -> Net:
        plan = self._plan
        return plain_net(self._start, plan.cell, self._cost, plan.station_cost, self._capacity, np.ones(plan.cells))

    def _search(self, district: Ints, inner: int, held: Ints, cost: Floats, sack: Knapsack) -> float:
        plan = self._plan
        held = held[np.argsort(plan.cell[held])]
        cells = plan.cell[held]
        central = cells[np.isin(plan.station[held], district[:inner])]
        nearby, overlap = np.unique(take(self._reaching, central).column, return_counts=True)
        worth = overlap >= _INSIDE * np.minimum(np.diff(self._start)[nearby], len(central))
        stations = np.union1d(district, nearby[worth & self._hopeful[nearby] & (self._served[nearby] == 0)])
        before = np.bincount(np.searchsorted(stations, plan.station[held]), minlength=len(stations))
        pairs = take(self._own, stations).column
        pairs = pairs[np.isin(plan.cell[pairs], cells, kind="table")]
        start = np.searchsorted(plan.station[pairs], np.append(stations, plan.stations))
        capacity, opening = np.minimum(self._capacity[stations], np.diff(start)), plan.station_cost[stations]
        net = plain_net(
            start, np.searchsorted(cells, plan.cell[pairs]), cost[pairs], opening, capacity, np.ones(len(cells))
        )
        state = np.where(np.isin(stations, district[inner:]), OPEN, FREE)
        present, prices = float(cost[held].sum() + opening[before > 0].sum()), prices_for(net)
        found, _, ended = best_stations(net, prices, sack, state, self._u[cells], present, 1e-5 * present, _BUDGET)
        with self._lock:
            self._size = min(max(self._size * (1.02 if ended else 0.96), 2.0), 60.0)
            if (
                len(found)
                and np.array_equal(self._pair[cells], held)
                and np.array_equal(self._served[stations], before)
            ):
                self._pair[cells], self._server[cells] = pairs[found], plan.station[pairs[found]]
                self._served[stations] = np.bincount(
                    np.searchsorted(stations, self._server[cells]), None, len(stations)
                )
        return float(prices.notes[1])


@kernel
def _grow(
    reaching: Rows, start: Ints, cell: Ints, server: Ints, served: Ints, seed: int, count: int, noise: Floats
) -> Ints:
    """Open stations in order of growth from `seed`: next is the one that reaches most of the cells so far."""
    chosen, pull, border = np.empty(count, np.int64), np.zeros(len(served)), [seed]
    pull[seed] = 1.0
    for size in range(count):
        if not border:
            return chosen[:size]
        best = 0
        for k in range(len(border)):
            if pull[border[k]] * (1 + noise[border[k]]) > pull[border[best]] * (1 + noise[border[best]]):
                best = k
        i = chosen[size] = border.pop(best)
        for j in cell[start[i] : start[i + 1]]:
            for s in reaching.column[reaching.start[j] : reaching.start[j + 1]]:
                if served[s] and (server[j] == i or server[j] == s):
                    if pull[s] == 0.0:
                        border.append(s)
                    pull[s] += 1.0 / (3 + size)  # early neighbours count for more, which keeps the district round
    return chosen
