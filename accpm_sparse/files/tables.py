"""Planners' CSV tables: which is which, and telecom from them. docs/files.md lists the columns."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..models.base import Problem
from ..models.telecom import Telecom
from ..models.telecom_side_constraints import KEYS
from ..support.arrays import Floats
from ..support.errors import InputError, shown
from ..support.fields import MOST_ENTRIES
from . import gap_tables
from .solutions import numbers_of
from .table import Table, first_repeat, header_name, needed, numbered, parse_table
from .text import read_text
from .totals import without_totals

_PER_CELL = ("max_power", "min_rate", "min_quality", "gain")
_SCALARS = ("bandwidth", "noise", "power_cost", "path_loss")
_SETTINGS = (*_PER_CELL, *_SCALARS, *KEYS)
_ALIKE = 0.87  # one slip in a name of eight letters
_NAMES = ("cost", "capacity", "station", "cell", "x", "y", "reach", "parameter", "value")
_ALIASES = gap_tables.ALIASES | {name: name for name in (*_NAMES, *_PER_CELL, *_SCALARS, "name")} | {
    "radius": "reach", "station_cost": "cost", "station_capacity": "capacity",
}  # fmt: skip
_COMPANIONS = {
    "pairs": tuple(gap_tables.COMPANIONS),
    "stations": ("cells", "parameters"),
    "cells": ("stations", "parameters"),
}


def read_tables(path: Path, text: str, others: Sequence[Path]) -> Problem | None:
    """None if `text` has no header that this knows. Tables that are not named are looked for beside it."""
    first = parse_table(text, path, _ALIASES)
    if first is None:
        return None
    tables, notes = {_role(first): without_totals(first)}, []
    for other in others:
        table = _table(other)
        if tables.setdefault(_role(table), table) is not table:
            raise InputError(f"{other}: this is a second table of {_role(table)}")
    for role in _COMPANIONS.get(_role(first), ()):
        if role not in tables and gap_tables.COMPANIONS.get(role) not in first.columns:
            if found := _beside(path, _role(first), role):
                tables[role] = _table(found)
                notes.append(f"the {role} are from {found.name}")
    is_gap = any(map(gap_tables.role_of, tables.values()))
    _refuse_slips(tables, gap_tables.SIDE_CONSTRAINTS if is_gap else _SETTINGS)
    problem = gap_tables.from_tables(tables, path) if is_gap else _telecom(tables, path)
    problem.notes = (*notes, *dict.fromkeys(note for table in tables.values() for note in table.notes), *problem.notes)
    return problem


def _table(path: Path) -> Table:
    table = parse_table(read_text(path), path, _ALIASES)
    if table is None:
        raise InputError(f"{path}: no line near the top is a header with known column names")
    return without_totals(table)


def _role(table: Table) -> str:
    has = table.columns.keys()
    if role := gap_tables.role_of(table):
        return role
    return "stations" if has & {"station", "reach"} else "cells" if has & {"cell", "x"} else "parameters"


def _beside(path: Path, own_role: str, role: str) -> Path | None:
    stem = path.name.lower().partition(".")[0]
    stems = [f"{stem}_{role}", f"{stem}-{role}", stem.replace(own_role, role), role]
    found = {entry.name.lower(): entry for entry in path.parent.iterdir() if entry.name != path.name}
    return next((found[name + end] for name in stems for end in (".csv", ".tsv") if name + end in found), None)


def _telecom(tables: dict[str, Table], path: Path) -> Telecom:
    from scipy.spatial import KDTree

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


def _refuse_slips(tables: dict[str, Table], settings: Sequence[str]) -> None:
    """A setting that is misspelt or given twice would make another problem in silence."""
    given: dict[str, str] = {}  # each column and parameter, and its place
    for table in tables.values():
        given |= dict.fromkeys(table.columns, str(table.path))
        listed = list(map(header_name, table.columns.get("parameter", ())))
        for row, name in enumerate(listed):
            if name in settings and name in listed[:row]:
                raise table.fault(row, f"the parameter {shown(name)} is listed twice")
            given[name] = f"{table.path}: line {table.lines[row]}"
    absent = [name for name in settings if name not in given]
    for name in sorted(given.keys() - set(settings) - _ALIASES.keys()):
        if close := difflib.get_close_matches(name[:40], absent, 1, _ALIKE):
            raise InputError(f"{given[name]}: {shown(name)} is unknown; did you mean {close[0]!r}?")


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
