"""Telecom from planners' CSV tables. docs/files.md lists the columns."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...models.telecom import Telecom
from ...models.telecom_side_constraints import KEYS
from ...support.arrays import Floats
from ...support.errors import InputError, shown
from ...support.fields import MOST_ENTRIES
from ..repeats import first_repeat
from .parser import Table, header_name, needed, numbered
from .solutions import numbers_of

_PER_CELL = ("max_power", "min_rate", "min_quality", "gain")
_SCALARS = ("bandwidth", "noise", "power_cost", "path_loss")
SETTINGS = (*_PER_CELL, *_SCALARS, *KEYS)
_NAMES = ("cost", "capacity", "station", "cell", "x", "y", "reach", "parameter", "value")
ALIASES = {name: name for name in (*_NAMES, *_PER_CELL, *_SCALARS, "name")} | {
    "radius": "reach", "station_cost": "cost", "station_capacity": "capacity",
}  # fmt: skip


def role_of(table: Table) -> str:
    has = table.columns.keys()
    return "stations" if has & {"station", "reach"} else "cells" if has & {"cell", "x"} else "parameters"


def from_tables(tables: dict[str, Table], path: Path) -> Telecom:
    stations, cells = needed(tables, "stations", path), needed(tables, "cells", path)
    names, places = {}, {}
    for table, kind in ((stations, "station"), (cells, "cell")):
        names[kind] = table.names(kind if kind in table.columns or "name" not in table.columns else "name")
        if (row := first_repeat(numbered(names[kind])[1])) is not None:
            raise table.fault(row, f"{kind} {shown(names[kind][row])} is listed twice")
        places[kind] = np.stack((table.numbers("x"), table.numbers("y")), axis=1)
    tree, reach = KDTree(places["cell"]), stations.numbers("reach", 0) * (1 + 1e-12)
    if tree.query_ball_point(places["station"], reach, return_length=True).sum() > MOST_ENTRIES:
        raise InputError(
            f"{stations.path}: the stations reach more than {MOST_ENTRIES:,} cells in all; check the unit of reach"
        )
    covered = tree.query_ball_point(places["station"], reach, return_sorted=True)
    station, cell = np.repeat(np.arange(len(reach)), list(map(len, covered))), np.concatenate(covered).astype(np.int64)
    per_cell = {name: _setting(tables, name, path) * np.ones(len(cells.lines)) for name in _PER_CELL}
    scalars = {name: float(_setting(tables, name, path)[0]) for name in _SCALARS}
    distance = np.maximum(np.hypot(*(places["station"][station] - places["cell"][cell]).T), 1.0)
    gain = per_cell.pop("gain")[cell] * distance ** -scalars.pop("path_loss")
    cost, capacity = stations.numbers("cost", 0), stations.numbers("capacity", 0)
    side = _side_constraints(tables, names["station"])
    try:
        return Telecom(
            station_cost=cost, station_capacity=capacity, station=station, cell=cell, pair_gain=gain,
            station_xy=places["station"], cell_xy=places["cell"], station_names=names["station"],
            cell_names=names["cell"], **per_cell, **scalars, **side,  # type: ignore[arg-type]
        )  # fmt: skip
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _side_constraints(tables: dict[str, Table], names: list[str]) -> dict[str, Any]:
    stations, cells = tables["stations"], tables["cells"]
    side: dict[str, Any] = {key: stations.ticked(key) for key in ("existing", "ruled_out") if key in stations.columns}
    if len(side) == 2 and (both := set(side["existing"]) & set(side["ruled_out"])):
        raise stations.fault(min(both), f"station {shown(names[min(both)])} is both existing and ruled out")
    for key, table, blank in (("unserved_cost", cells, np.inf), ("move_cost", cells, 0), ("change_cost", stations, 0)):
        if key in table.columns:
            values = table.numbers(key, 0, blanks=True)
            side[key] = np.where(np.isnan(values), blank, values)
        elif (value := _parameter(tables, key)) is not None:
            side[key] = float(value[0])
    if "previous_station" in cells.columns:
        side["previous_station"] = numbers_of(cells, "previous_station", names, blanks=True)
    homes = {"existing": stations, "ruled_out": stations, "previous_station": cells}
    for table in tables.values():
        if astray := [key for key, home in homes.items() if key in table.columns and table is not home]:
            raise InputError(f"{table.path}: the column {astray[0]!r} belongs in {homes[astray[0]].path.name}")
    return side


def _setting(tables: dict[str, Table], name: str, path: Path) -> Floats:
    if (values := _parameter(tables, name)) is not None:
        return values
    if name == "path_loss":
        return np.zeros(1)
    if "parameters" in tables:
        raise InputError(f"{tables['parameters'].path}: {name} is missing; give it a row, or the cells a column for it")
    raise InputError(f"{path}: {name} is missing; give it as a column of the cells, or as a row of parameters.csv")


def _parameter(tables: dict[str, Table], name: str) -> Floats | None:
    """A value for each cell, or one for all: from a column, or from a row of the parameters."""
    for role, table in sorted(tables.items()):
        if name in table.columns:
            each = role == "cells" and name in _PER_CELL
            values = table.numbers(name, 0, blanks=not each)
            values = values if each else np.unique(values[~np.isnan(values)])
            if not each and len(values) != 1:
                raise InputError(f"{table.path}: the column {name!r} must hold one value")
            return values
        if "parameter" in table.columns and name in (listed := list(map(header_name, table.texts("parameter")))):
            return table.numbers("value", 0)[[listed.index(name)]]
    return None
