"""The time file, which gives each row and variable of the core its stage."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Mask
from ...support.errors import InputError, shown
from ..milp.parsed import LineError
from ..milp.spans import UNKNOWN
from ..mps.records import Records
from .core import Core


class Stages(NamedTuple):
    """Which of the core's constraints, and which of its variables, are of the second stage."""

    rows: Mask
    columns: Mask


def read_stages(text: str, core: Core) -> Stages:
    """A stage is known by its first variable and row, or else ROWS and COLUMNS list every one."""
    sections = {each.heading[0]: each.records for each in core.sections(text, "TIME", ("PERIODS", "ROWS", "COLUMNS"))}
    if "PERIODS" not in sections:
        raise InputError("there is no section PERIODS")
    periods, explicit = sections["PERIODS"], len(sections) > 1
    periods.expect(periods.size == (1 if explicit else 3), "a period" if explicit else "a column, a row and a period")
    names = periods.words.texts(periods.first + periods.size - 1)
    if len(names) != 2:
        listed = f"{len(names)} stage{'s' * (len(names) != 1)} ({', '.join(names[:4])}{', ...' * (len(names) > 4)})"
        raise InputError(f"the program has {listed}, and only two-stage programs can be solved")
    if explicit:
        rows = _listed(sections.get("ROWS"), core.rows, "row", names, core.constraint[: len(core.rows)] != UNKNOWN)
        columns = _listed(sections.get("COLUMNS"), core.columns, "column", names, np.ones(len(core.columns), np.bool_))
    else:
        for line, (column, row, _) in periods:
            for what, name, known in ("column", column, core.columns), ("row", row, core.rows):
                if name not in known:
                    raise LineError(line, f"the core has no {what} {shown(name)}")
        columns, rows = (
            np.arange(len(core.columns)) >= core.columns[column],
            np.arange(len(core.rows)) >= core.rows[row],
        )
    if columns.all() or not columns.any():
        raise InputError(f"stage {names[int(not columns.any())]} has no variables")
    return Stages(rows[core.stated.constraints], columns)


def _listed(records: Records | None, known: dict[str, int], what: str, periods: list[str], needed: Mask) -> Mask:
    stage = np.full(len(known), UNKNOWN)
    for line, fields in records or ():
        if len(fields) != 2 or fields[0] not in known or fields[1] not in periods:
            raise LineError(line, f"expected a {what} of the core and a period, found {shown(' '.join(fields))}")
        stage[known[fields[0]]] = periods.index(fields[1])
    if len(missing := np.flatnonzero(needed & (stage == UNKNOWN))):
        raise InputError(f"{what} {shown(list(known)[missing[0]])} has no period")
    return np.asarray(stage == 1)
