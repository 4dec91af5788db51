"""Side constraints of a telecom instance: decided stations, optional cells, and a plan to stay close to."""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Mask
from ..support.errors import InputError
from ..support.fields import indices, one_or_each

UNSERVED = -1  # in place of a station
KEYS = ("existing", "ruled_out", "unserved_cost", "previous_station", "move_cost", "change_cost")


class SideConstraints(NamedTuple):
    existing: Mask
    ruled_out: Mask
    unserved_cost: Floats  # infinite for a cell that must be served
    previous: Ints  # each cell's station in the earlier plan, or UNSERVED
    move_cost: Floats  # 0 for a cell that had no station
    change_cost: Floats
    given: dict[str, Any]  # the keys that say something, as files hold them

    def had(self) -> Mask:
        """The stations of the earlier plan."""
        return self.existing | (np.bincount(self.previous + 1, minlength=len(self.existing) + 1)[1:] > 0)

    def station_costs(self, cost: Floats) -> tuple[Floats, Mask, float]:
        """What building each station adds, which ones a best plan has even if idle, and the cost of just those."""
        had = self.had()
        added = cost + np.where(had, -self.change_cost, self.change_cost)
        kept = self.existing | ((added < 0) & ~self.ruled_out)
        constant = cost[kept].sum() + self.change_cost[had & ~kept].sum()
        return np.where(kept, 0.0, np.maximum(added, 0.0)), kept, float(constant)

    def cell_costs(self, station: Ints, cell: Ints) -> Floats:
        """What it costs, beside power, that these cells have these stations."""
        moved = self.move_cost[cell] * (station != self.previous[cell])
        return moved + np.where(station == UNSERVED, self.unserved_cost[cell], 0.0)


def side_constraints_of(stations: int, cells: int, stated: dict[str, Any]) -> SideConstraints:
    given = {key: value for key, value in stated.items() if value is not None}
    existing, ruled_out = np.zeros((2, stations), np.bool_)
    for key, mask in (("existing", existing), ("ruled_out", ruled_out)):
        if key in given:
            mask[_listed(given[key], key, stations)] = True
            given[key] = np.flatnonzero(mask)
            if not mask.any():
                del given[key]
    if (existing & ruled_out).any():
        raise InputError(f"station {np.argmax(existing & ruled_out)} is both existing and ruled out")
    unserved, previous = np.full(cells, np.inf), np.full(cells, UNSERVED)
    if "unserved_cost" in given:
        unserved = one_or_each(
            _filled(given.pop("unserved_cost"), np.inf), "unserved_cost", cells, least=0, infinite=True
        )
        given |= {"unserved_cost": unserved} if np.isfinite(unserved).any() else {}
    if ("previous_station" in given) != bool(given.keys() & {"move_cost", "change_cost"}):
        raise InputError("previous_station goes with move_cost or change_cost, which price leaving it")
    if "previous_station" in given:
        listed = _filled(given["previous_station"], UNSERVED)
        previous = given["previous_station"] = indices(listed, "previous_station", cells, stations, UNSERVED)
    move, change = (
        one_or_each(given.get(key, 0.0), key, count, least=0)
        for key, count in (("move_cost", cells), ("change_cost", stations))
    )
    given |= {key: value for key, value in (("move_cost", move), ("change_cost", change)) if key in given}
    return SideConstraints(existing, ruled_out, unserved, previous, move * (previous != UNSERVED), change, given)


def _listed(value: Any, name: str, stations: int) -> Ints:
    """Station numbers, or true and false for each station."""
    if isinstance(value, list | tuple | np.ndarray) and np.ndim(np.array(value, object)) == 1 and len(value):
        if all(isinstance(entry, bool | np.bool_) for entry in value):
            if len(value) != stations:
                raise InputError(f"{name} should list station numbers, or be true or false for each of {stations}")
            return np.flatnonzero(value)
    listed = indices(value, name, None, stations)
    if len(twice := np.flatnonzero(np.bincount(listed) > 1)):  # as a column of 0 and 1 would
        raise InputError(f"{name} lists station {twice[0]} twice; give station numbers, or true and false")
    return listed


def _filled(value: Any, blank: float) -> Any:
    return [blank if entry is None else entry for entry in value] if isinstance(value, list | tuple) else value
