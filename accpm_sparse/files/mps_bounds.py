"""The BOUNDS section of an MPS file, and the defaults that stand in for it."""

from collections.abc import Iterator
from math import inf

from ..models.model import INFINITE
from ..support.errors import shown
from .draft import LineError, ModelDraft, check_limits, spelled
from .mps_records import Records

VALUED_BOUNDS = {  # whether each sets the lower and the upper bound
    "LO": (True, False),
    "UP": (False, True),
    "FX": (True, True),
    "LI": (True, False),
    "UI": (False, True),
}
PLAIN_BOUNDS = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}
WHOLE_BOUNDS = "LI", "UI", "BV"


class Bounds:
    def __init__(self, records: Records, draft: ModelDraft) -> None:
        self.records, self.draft = records, draft
        self.marked: dict[int, int] = {}  # columns between integer markers, and their lines
        self.negative: dict[int, int] = {}  # columns with a negative upper bound, and its line
        self.undeclared: dict[str, int] = {}  # names that only BOUNDS has, and their lines

    def read(self, section: Iterator[list[str]]) -> None:
        draft, records = self.draft, self.records
        for fields in section:
            kind, count = fields[0].upper(), len(fields)
            if kind in VALUED_BOUNDS and count in (3, 4):
                value, at = spelled(fields[-1]), count - 2
                lower, upper = (value if sets else None for sets in VALUED_BOUNDS[kind])
            elif kind in PLAIN_BOUNDS and count in (2, 3, 4):
                lower, upper = PLAIN_BOUNDS[kind]
                at = 1 if count == 2 or (count == 3 and self.is_column_and_number(fields[1], fields[2])) else 2
            elif kind in ("SC", "SI"):
                raise records.fault("semi-continuous variables are not supported")
            else:
                raise self.records.expected("a kind of bound, a set's name, a column and a number", fields)
            if at == 2 and not records.in_first_set(fields[1], draft):
                continue
            if (name := fields[at]) not in draft.columns:
                self.undeclared[name] = records.line
            column = draft.columns.setdefault(name, len(draft.columns))
            check_limits(records.line, name, lower or 0.0, upper or 0.0)
            for stated, limit in ((draft.lower, lower), (draft.upper, upper)):
                if limit is not None:
                    if abs(earlier := stated.get(column, limit)) < INFINITE and earlier != limit:
                        draft.note(records.line, shown(name), "has this bound twice, and the later one counts")
                    stated[column] = limit
            if upper is not None and upper < 0:
                self.negative[column] = records.line
            if kind in WHOLE_BOUNDS:
                draft.integer.add(column)

    def is_column_and_number(self, first: str, second: str) -> bool:
        return first in self.draft.columns and second not in self.draft.columns and second[0] in "+-.0123456789"

    def column(self, name: str) -> int:
        """For a set or an indicator. Pyomo leaves out of COLUMNS a variable that only a set has."""
        if name not in self.draft.columns:
            raise self.records.fault(f"there is no column {shown(name)}")
        self.undeclared.pop(name, None)
        return self.draft.columns[name]

    def settle(self) -> None:
        draft, names = self.draft, list(self.draft.columns)
        for name, line in self.undeclared.items():
            raise LineError(line, f"there is no column {shown(name)}")
        draft.integer.update(self.marked)
        for column, line in self.marked.items():
            if column not in draft.lower and column not in draft.upper:
                draft.upper[column] = 1.0
                draft.note(line, shown(names[column]), "is an integer with no bounds, so it is taken as binary")
        for column, line in self.negative.items():
            if column not in draft.lower and draft.upper[column] < 0:
                draft.lower[column] = -inf
                draft.note(
                    line, shown(names[column]), "has a negative upper bound and no lower one, so it is free below"
                )
