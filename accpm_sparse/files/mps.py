"""Reading MPS, fixed or free. docs/files.md lists what is decided where the dialects disagree."""

from collections.abc import Callable, Iterator
from math import inf
from operator import itemgetter

import numpy as np

from ..models.model import INFINITE
from ..support.arrays import Floats, Ints
from ..support.errors import shown
from .draft import Indicator, LineError, ModelDraft, OrderedSet, Spellings, check_limits, spelled
from .mps_bounds import Bounds
from .mps_plain import plain_bounds, plain_columns, plain_rows, plain_sides
from .mps_records import DROPPED, OBJECTIVE, Records, Section

COMMENTED_SENSE = "says to maximise, which is followed; --minimize overrides it"
_LONG = "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"
_SENSES = {word + end: word == "MAX" for word in ("MIN", "MAX") for end in ("", "IMIZE", "IMISE", "IMUM")}


def read_mps(text: str) -> ModelDraft:
    """Free format is tried first. If fixed format fails too, the one that got further knows the fault."""
    try:
        return _MpsReader(Records(text, fixed=False)).read()
    except LineError as error:
        free = error.with_traceback(None)
    try:
        return _MpsReader(Records(text, fixed=True)).read()
    except LineError as fixed:
        raise fixed if fixed.line > free.line else free from None


class _MpsReader:
    def __init__(self, records: Records) -> None:
        self.records, self.draft, self.numbers = records, ModelDraft(), Spellings()
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.objective: str | None = None
        self.maximize: bool | None = None
        self.bounds = Bounds(records, self.draft)
        self.sides: dict[str, dict[int, tuple[float, int]]] = {"RHS": {}, "RANGES": {}}

    def read(self) -> ModelDraft:
        records = self.records
        handlers: dict[str, Callable[[Iterator[list[str]]], None]] = {
            "NAME": self._nothing,
            "OBJNAME": self._objective_name,
            "COLUMNS": self._columns,
            "BOUNDS": self.bounds.read,
            "INDICATORS": self._indicators,
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._rows),
            **dict.fromkeys(("RHS", "RANGES"), self._sides),
            **dict.fromkeys(("SOS", "SETS"), self._sets),
        }
        try:
            self._nothing(records.section())
            while records.heading[0] != "ENDATA":
                if records.heading[0] in _LONG:
                    records.take_whole(self._plain)
                handlers[records.heading[0]](records.section())
        except LineError:
            raise
        except ValueError as error:
            raise records.fault(str(error)) from None
        self._settle_rows()
        self.bounds.settle()
        if self.maximize is None and records.commented_sense:
            line, self.maximize = records.commented_sense
            if self.maximize:
                self.draft.note(line, "a comment", COMMENTED_SENSE)
        self.draft.maximize = bool(self.maximize)
        return self.draft

    def _plain(self, section: Section) -> None:
        heading, draft = self.records.heading[0], self.draft
        if heading == "ROWS":
            self.objective = plain_rows(section, self.objective, self.rows, self.kinds, draft)
        elif heading == "COLUMNS":
            plain_columns(section, self.rows, draft, self.bounds.marked)
        elif heading == "BOUNDS":
            self.records.in_first_set(plain_bounds(section, self.bounds), draft)
        else:
            self.records.in_first_set(plain_sides(section, self.rows, self.sides[heading]), draft)

    def _nothing(self, section: Iterator[list[str]]) -> None:
        for fields in section:
            raise self.records.expected("a section such as ROWS", fields)

    def _sense(self, section: Iterator[list[str]]) -> None:
        for fields in _with_heading(self.records.heading, section):
            if len(fields) > 1 or fields[0].upper() not in _SENSES:
                raise self.records.expected("MAX or MIN", fields)
            self.maximize = _SENSES[fields[0].upper()]

    def _objective_name(self, section: Iterator[list[str]]) -> None:
        if self.rows:
            raise self.records.fault("OBJNAME must come before ROWS")
        for fields in _with_heading(self.records.heading, section):
            self.objective = " ".join(fields)

    def _rows(self, section: Iterator[list[str]]) -> None:
        draft, records = self.draft, self.records
        for fields in section:
            kind = fields[0].upper()
            if kind == "N" and len(fields) == 6:
                raise records.fault("several objectives with priorities are not supported")
            if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
                raise self.records.expected("N, L, G or E and a row's name", fields)
            if (name := fields[1]) in self.rows:
                raise records.fault(f"there is already a row {shown(name)}")
            if kind != "N":
                self.rows[name] = len(self.kinds)
                self.kinds.append(kind)
                draft.row_names.append(name)
            elif self.objective in (None, name):
                self.objective, self.rows[name] = name, OBJECTIVE
            else:
                self.rows[name] = DROPPED
                draft.dropped_rows.add(name)
                draft.note(records.line, f"row {shown(name)}", "is of type N and not the objective, so it is left out")
        if self.objective is not None and self.rows.get(self.objective) != OBJECTIVE:
            raise records.fault(f"OBJNAME is {shown(self.objective)}, and no row of type N above has that name")

    def _columns(self, section: Iterator[list[str]]) -> None:
        """Most of a file is here, so the loop keeps to local names."""
        draft, records, rows, numbers = self.draft, self.records, self.rows, self.numbers
        add_row, add_column, add_value = draft.entry_row.append, draft.entry_column.append, draft.entry_value.append
        name, column, integer, seen = None, -1, False, set[str]()
        for fields in section:
            count = len(fields)
            if count != 3 and count != 5:
                if not (records.fixed and name and count in (2, 4)):
                    raise self.records.expected("a column, then one or two rows with a number each", fields)
                fields = [name, *fields]
            if fields[1] not in rows and fields[1].strip("'\"").upper() == "MARKER":
                integer = self._marker(fields)
                continue
            if fields[0] != name:
                name = fields[0]
                seen = self._rows_so_far(name) if name in draft.columns else set()
                column = draft.columns.setdefault(name, len(draft.columns))
                if integer:
                    self.bounds.marked[column] = records.line
            for at in (1,) if count < 4 else (1, 3):
                row_name = fields[at]
                row = rows.get(row_name)
                if row is None:
                    raise records.fault(f"there is no row {shown(row_name)}")
                if row_name in seen:
                    raise records.fault(f"column {shown(name)} has a second entry in row {shown(row_name)}")
                seen.add(row_name)
                value = numbers[fields[at + 1]]
                if row >= 0:
                    add_row(row)
                    add_column(column)
                    add_value(value)
                elif row == OBJECTIVE:
                    draft.cost[column] = value

    def _rows_so_far(self, name: str) -> set[str]:
        """For a column whose entries do not stand together."""
        draft, column = self.draft, self.draft.columns[name]
        places = np.flatnonzero(np.frombuffer(draft.entry_column, np.intc) == column)
        costed = [self.objective] if self.objective and column in draft.cost else []
        return {*costed, *(draft.row_names[draft.entry_row[place]] for place in places)}

    def _marker(self, fields: list[str]) -> bool:
        word = fields[2].strip("'\"").upper()
        if word not in ("INTORG", "INTEND"):
            raise self.records.expected("the marker 'INTORG' or 'INTEND'", fields)
        return word == "INTORG"

    def _row(self, name: str) -> int:
        if name not in self.rows:
            raise self.records.fault(f"there is no row {shown(name)}")
        return self.rows[name]

    def _sides(self, section: Iterator[list[str]]) -> None:
        heading, records = self.records.heading[0], self.records
        for fields in section:
            if not 2 <= len(fields) <= 5:
                raise self.records.expected("a set's name, then one or two rows with a number each", fields)
            named = len(fields) % 2
            pairs = [
                (fields[at], self._row(fields[at]), spelled(fields[at + 1])) for at in range(named, len(fields), 2)
            ]
            if named and not records.in_first_set(fields[0], self.draft):
                continue
            for name, row, value in pairs:
                if row != DROPPED and self.sides[heading].setdefault(row, (value, records.line))[0] != value:
                    raise records.fault(f"row {shown(name)} has a second value in {heading}")

    def _sets(self, section: Iterator[list[str]]) -> None:
        sets, records = self.draft.sets, self.records
        for fields in section:
            kind = fields[0].upper()
            if kind in ("S1", "S2") and not (sets and self.bounds.is_column_and_number(fields[0], fields[-1])):
                name = fields[2] if len(fields) > 2 and fields[1] == "SOS" else "".join(fields[1:2])
                sets.append(OrderedSet(records.line, name, int(kind[1]), {}))
                continue
            if len(fields) == 1 and fields[0] not in self.draft.columns:
                fields = fields[0].rsplit(":", 1)
            elif sets and len(fields) == 3 and fields[0] == sets[-1].name:
                fields = fields[1:]
            if not sets or len(fields) > 2:
                raise self.records.expected("S1 or S2, or a column and its weight", fields)
            weights, column = sets[-1].weights, self.bounds.column(fields[0])
            if column in weights:
                raise records.fault(f"{shown(fields[0])} is in this set twice")
            weights[column] = self.numbers[fields[1]] if len(fields) > 1 else len(weights) + 1

    def _indicators(self, section: Iterator[list[str]]) -> None:
        for fields in section:
            if len(fields) != 4 or fields[0].upper() != "IF" or spelled(fields[3]) not in (0, 1):
                raise self.records.expected("IF, a row, a column and 0 or 1", fields)
            if (row := self._row(fields[1])) < 0:
                raise self.records.fault(f"row {shown(fields[1])} is of type N, so it cannot have an indicator")
            found = Indicator(self.records.line, row, self.bounds.column(fields[2]), int(spelled(fields[3])))
            self.draft.indicators.append(found)

    def _settle_rows(self) -> None:
        draft, sides, ranges = self.draft, self.sides["RHS"], self.sides["RANGES"]
        constant, line = sides.get(OBJECTIVE, (0.0, 0))
        if abs(constant) == inf:
            raise LineError(line, "the objective's constant is infinite")
        draft.offset = 0.0 - constant
        kind, side = np.array(self.kinds, "U1"), np.zeros(len(self.kinds))
        rows, values = _of_constraints(sides)
        side[rows] = values
        lower, upper = np.where(kind == "L", -inf, side), np.where(kind == "G", inf, side)
        rows, width = _of_constraints(ranges)
        upward = (kind[rows] == "G") | ((kind[rows] == "E") & (width > 0))
        with np.errstate(invalid="ignore", over="ignore"):
            lower[rows] = np.where(upward, side[rows], side[rows] - np.abs(width))
            upper[rows] = np.where(upward, side[rows] + np.abs(width), side[rows])
        for row in np.flatnonzero(~((lower < INFINITE) & (upper > -INFINITE)))[:1].tolist():
            check_limits(sides.get(row, (0.0, 0))[1], draft.row_names[row], lower[row], upper[row])
        draft.row_lower += lower.tolist()
        draft.row_upper += upper.tolist()


def _of_constraints(given: dict[int, tuple[float, int]]) -> tuple[Ints, Floats]:
    """The rows and numbers of a section, less those of type N."""
    rows, values = np.fromiter(given, np.int64), np.fromiter(map(itemgetter(0), given.values()), float)
    return rows[rows >= 0], values[rows >= 0]


def _with_heading(heading: list[str], section: Iterator[list[str]]) -> Iterator[list[str]]:
    """A section's one value may stand on the line of its heading."""
    if heading[1:]:
        yield heading[1:]
    yield from section
