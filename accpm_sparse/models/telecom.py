"""The telecom planning problem, and the check of its solutions against the nonlinear model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints, Mask, Solution
from ..support.errors import InputError
from ..support.fields import indices, labels, need, number, numbers, one_or_each, refuse
from ..support.linear import Linear
from .base import MOST_LISTED, Problem, Verdict
from .model import Model
from .power_control import Radio, least_levels, total_received
from .telecom_coverage import reach_of
from .telecom_milp import exact_model, linearised
from .telecom_side_constraints import KEYS, UNSERVED, side_constraints_of

TOLERANCE = 1e-9  # relative, on powers, rates and qualities


class Telecom(Problem):
    """Which stations to build, which serves each cell, and at what power.

    The arguments are the keys of a JSON instance. Reach is given by one of `covers` (0/1, stations by
    cells, dense or sparse), `covered_cells` (a list of cells per station), or `station` and `cell` (one
    entry per pair). `gain` is per cell, or in the shape of `covers` or `covered_cells`; `pair_gain` goes
    with `station` and `cell`. A quantity per cell may be one number for all.

    `existing` and `ruled_out` list stations. A cell with a finite `unserved_cost` may go without a station, which a
    solution writes as -1. `previous_station` is an earlier plan: each cell that leaves its station there costs
    `move_cost`, and each station that is added or given up costs `change_cost`.

    Examples
    --------
    >>> from accpm_sparse import Telecom, solve
    >>> plan = Telecom(station_cost=[5, 3], station_capacity=[2, 1], covers=[[1, 1], [0, 1]], gain=0.25,
    ...                max_power=5, min_rate=8, min_quality=0.5, bandwidth=1e3, noise=1e-4, power_cost=80)
    >>> solve(plan).solution["built"].tolist()
    [0]
    """

    kind = "telecom"

    def __init__(
        self,
        *,
        station_cost: Any,
        station_capacity: Any,
        max_power: Any,
        min_rate: Any,
        min_quality: Any,
        bandwidth: float,
        noise: float,
        power_cost: float,
        gain: Any = None,
        covers: Any = None,
        covered_cells: Any = None,
        station: Any = None,
        cell: Any = None,
        pair_gain: Any = None,
        station_xy: Any = None,
        cell_xy: Any = None,
        station_names: Sequence[str] | None = None,
        cell_names: Sequence[str] | None = None,
        existing: Any = None,
        ruled_out: Any = None,
        unserved_cost: Any = None,
        previous_station: Any = None,
        move_cost: Any = None,
        change_cost: Any = None,
    ) -> None:
        self.station_cost = numbers(station_cost, "station_cost", (None,), least=0)
        self.stations = len(self.station_cost)
        self.station_capacity = numbers(station_capacity, "station_capacity", (self.stations,), least=0)
        per_cell = {"max_power": max_power, "min_rate": min_rate, "min_quality": min_quality}
        listed = (*per_cell.values(), unserved_cost, previous_station)
        lengths = [len(value) for value in listed if isinstance(value, list | tuple | np.ndarray)]
        self.station, self.cell, self.gain, self.cells = reach_of(
            self.stations, lengths[0] if lengths else None, covers, covered_cells, station, cell, gain, pair_gain
        )
        if not self.stations or not self.cells:
            raise InputError("there must be at least one station and one cell")
        self.max_power, self.min_rate, self.min_quality = (
            one_or_each(value, name, self.cells, least=0) for name, value in per_cell.items()
        )
        self.bandwidth, self.noise = number(bandwidth, "bandwidth"), number(noise, "noise")
        for name, value in (("bandwidth", np.array(self.bandwidth)), ("noise", np.array(self.noise))):
            refuse(value <= 0, value, name, "not positive")
        self.power_cost = number(power_cost, "power_cost", 0)
        self.station_xy = None if station_xy is None else numbers(station_xy, "station_xy", (self.stations, 2))
        self.cell_xy = None if cell_xy is None else numbers(cell_xy, "cell_xy", (self.cells, 2))
        self.station_names = labels(station_names, "station_names", self.stations)
        self.cell_names = labels(cell_names, "cell_names", self.cells)
        said = existing, ruled_out, unserved_cost, previous_station, move_cost, change_cost
        self._side_constraints = side_constraints_of(self.stations, self.cells, dict(zip(KEYS, said, strict=True)))
        self._format_version = 2 if self._side_constraints.given else 1

        demand = self.min_quality * self.min_rate
        self._radio = Radio(self.station, self.cell, demand / (self.bandwidth + demand), self.stations)
        # The power that each pair needs against noise alone. Interference multiplies it.
        self._quiet_power = self.noise * self.bandwidth * self._radio.share[self.cell] / self.gain
        self._key = self.station * self.cells + self.cell

    def __str__(self) -> str:
        return f"telecom with {self.stations:,} stations and {self.cells:,} cells, {len(self.cell):,} pairs in reach"

    def least_powers(self, station: Any) -> Floats | None:
        """The least powers that give every cell its quality from `station[cell]`, or None if none do.

        `max_power` is not applied. A cell whose station is -1 is silent.
        """
        given = numbers(station, "station", (self.cells,))
        pair = self._pairs(given)
        if (lost := (pair < 0) & (given != UNSERVED)).any():
            raise InputError(f"cell {self._cell(int(np.argmax(lost)))} is out of its station's reach")
        radio = self._radio._replace(share=self._radio.share * (pair >= 0))
        level = least_levels(radio, _at(self.station, pair))
        return None if level is None else _at(self._quiet_power, pair) * level

    def linearised(self, power: Any = None, rate: Any = None) -> Model:
        """The MILP in which quality is expanded to first order at that power and rate (per cell or per pair).

        At the default, `max_power` and `min_rate`, it is exact. At (0, 0) it has no interference.
        """
        return Model._of(linearised(self, power, rate))

    def check(self, solution: Solution) -> Verdict:
        """Without `power` the least powers are taken, without `rate` the least rates."""
        given = numbers(need(solution, "station"), "station", (None,))
        if len(given) != self.cells:
            return Verdict(np.nan, (f"the solution lists {len(given)} cells, and the instance has {self.cells}",))
        pair, side = self._pairs(given), self._side_constraints
        excused = (given == UNSERVED) & np.isfinite(side.unserved_cost)
        if len(lost := np.flatnonzero((pair < 0) & ~excused)[:MOST_LISTED]):
            said = (
                f"cell {self._cell(j)} has no station, and must be served"
                if given[j] == UNSERVED
                else f"cell {self._cell(j)} is given to station {given[j]:g}, which does not reach it"
                for j in lost
            )
            return Verdict(np.nan, tuple(said))
        station = given.astype(np.int64)
        served = np.bincount(station[~excused], minlength=self.stations)
        built = self._built(station)
        found = [
            f"station {self._station(i)} is over its capacity: it serves {served[i]} of {self.station_capacity[i]:g}"
            for i in np.flatnonzero(served > self.station_capacity)[:MOST_LISTED]
        ]
        if solution.get("built") is not None:
            built = np.bincount(indices(solution["built"], "built", None, self.stations), None, self.stations) > 0
            unbuilt = np.flatnonzero((served > 0) & ~built)[:MOST_LISTED]
            found += [f"station {self._station(i)} serves cells but is not built" for i in unbuilt]
        for wrong, fault in (
            (side.existing & ~built, "exists, but is not listed as built"),
            (side.ruled_out & built, "is ruled out, but is built"),
        ):
            found += [f"station {self._station(i)} {fault}" for i in np.flatnonzero(wrong)[:MOST_LISTED]]
        stated = solution.get("power") is not None
        power = numbers(solution["power"], "power", (self.cells,)) if stated else self.least_powers(station)
        if power is None:
            return Verdict(np.nan, (*found, "interference is too high: no powers reach every cell's quality"))
        least, most = self.min_rate * ~excused, self.max_power * ~excused
        rate = least if solution.get("rate") is None else numbers(solution["rate"], "rate", (self.cells,))
        quality = self._quality(pair, power, rate)
        for name, value, wrong, direction, limit in (
            ("power", power, power < 0, "below", 0 * power),
            ("power", power, power > most * (1 + TOLERANCE), "above its maximum", most),
            ("rate", rate, rate < least * (1 - TOLERANCE), "below its minimum", least),
            ("quality", quality, quality < self.min_quality * (1 - TOLERANCE), "below its minimum", self.min_quality),
        ):
            cells = np.flatnonzero(wrong)[:MOST_LISTED]
            found += [f"cell {self._cell(j)} has {name} {value[j]:.10g}, {direction} {limit[j]:.10g}" for j in cells]
        cost = self.station_cost[built].sum() + self.power_cost * power.sum()
        if side.given:
            cost += side.change_cost[built != side.had()].sum()
            cost += side.cell_costs(station, np.arange(self.cells)).sum()
        return Verdict(float(cost), tuple(found))

    def _built(self, station: Ints) -> Mask:
        """The stations that serve, that exist, or that cost more to give up than to keep."""
        serving = np.bincount(station + 1, minlength=self.stations + 1)[1:] > 0
        return serving | self._side_constraints.station_costs(self.station_cost)[1]

    def _pairs(self, station: Floats | Ints) -> Ints:
        """Each cell's pair, or -1."""
        exists = (station == np.floor(station)) & (station >= 0) & (station < self.stations)
        wanted = np.where(exists, station, 0).astype(np.int64) * self.cells + np.arange(self.cells)
        pair = np.searchsorted(self._key, wanted)
        return np.where(exists & (np.append(self._key, -1)[pair] == wanted), pair, -1)

    def _quality(self, pair: Ints, power: Floats, rate: Floats) -> Floats:
        """W h p / (r (I + η₀ W)); infinite at rate 0."""
        received = _at(self.gain, pair) * power
        interference = total_received(self._radio, _at(self.station, pair), received) - received
        with np.errstate(divide="ignore", invalid="ignore"):
            quality = self.bandwidth * received / (rate * (interference + self.noise * self.bandwidth))
        return np.where(rate > 0, quality, np.inf)

    def _station(self, i: int) -> str | int:
        return self.station_names[i] if self.station_names else int(i)

    def _cell(self, j: int) -> str | int:
        return self.cell_names[j] if self.cell_names else int(j)

    def _fields(self) -> dict[str, Any]:
        keys = (
            "station_cost station_capacity max_power min_rate min_quality bandwidth noise power_cost station cell "
            "station_xy cell_xy station_names cell_names"
        ).split()
        fields = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        return fields | {"pair_gain": self.gain} | self._side_constraints.given

    def _json_fields(self) -> dict[str, Any]:
        fields = {key: value for key, value in self._fields().items() if key not in ("station", "cell", "pair_gain")}
        if "unserved_cost" in fields:  # JSON has no infinity
            fields["unserved_cost"] = [cost if cost < np.inf else None for cost in fields["unserved_cost"].tolist()]
        edges = np.searchsorted(self.station, np.arange(1, self.stations))
        return fields | {"covered_cells": np.split(self.cell, edges), "gain": np.split(self.gain, edges)}

    def _headroom(self) -> Floats:
        """The highest level at which each pair is within its cell's power."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self._quiet_power > 0, self.max_power[self.cell] / self._quiet_power, np.inf)

    def _linear(self) -> Linear:
        return exact_model(self)

    def _complete(self, solution: Solution) -> Solution:
        station = np.asarray(solution["station"], dtype=np.int64)
        power = self.least_powers(station) if solution.get("power") is None else np.asarray(solution["power"], float)
        assert power is not None
        served, listed = station != UNSERVED, solution.get("built")
        rate = self.min_rate * served if solution.get("rate") is None else np.asarray(solution["rate"], float)
        built = np.flatnonzero(self._built(station)) if listed is None else np.unique(np.asarray(listed, np.int64))
        quality = np.minimum(self._quality(self._pairs(station), power, rate), 1e99) * served
        return {"built": built, "station": station, "power": power, "rate": rate, "quality": quality}

    def _table(self, solution: Solution) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        columns = zip(*(solution[key] for key in ("station", "power", "rate", "quality")), strict=True)
        rows = (
            (self._cell(j), "" if i == UNSERVED else self._station(i), *rest) for j, (i, *rest) in enumerate(columns)
        )
        return ("cell", "station", "power", "rate", "quality"), rows


def _at(per_pair: Any, pair: Ints) -> Any:
    """The value of each cell's pair, and 0 for a cell that has none."""
    out = np.zeros(len(pair), per_pair.dtype)
    out[pair >= 0] = per_pair[pair[pair >= 0]]
    return out
