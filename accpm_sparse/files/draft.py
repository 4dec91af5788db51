"""What the MPS and LP readers gather line by line, and the arrays that it becomes."""

import math
from array import array
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..models.model import INFINITE
from ..support.arrays import Floats
from ..support.errors import InputError, shown
from ..support.fields import LARGEST_NUMBER
from ..support.linear import Linear
from .words import Indices

_CHUNK = 1 << 20  # characters split into lines at a time, which keeps a large file from being held twice
_MOST_REMEMBERED = 100_000  # spellings of numbers


class LineError(InputError):
    """A fault on one line of a text."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


class Indicator(NamedTuple):
    """`row` has to hold only while the binary `column` is at `value`."""

    line: int
    row: int
    column: int
    value: int


class OrderedSet(NamedTuple):
    """At most `width` neighbours, in the order of the weights, may be nonzero."""

    line: int
    name: str
    width: int
    weights: dict[int, float]  # by column


class Spellings(dict[str, float]):
    """The value of each way to write a coefficient. A word that is none raises ValueError."""

    def __missing__(self, word: str) -> float:
        value = spelled(word)
        if abs(value) > LARGEST_NUMBER:
            raise ValueError(f"the coefficient {shown(word)} is too large")
        if len(self) == _MOST_REMEMBERED:
            self.clear()
        self[word] = value
        return value


def spelled(word: str) -> float:
    """A number, perhaps infinite or with Fortran's D for an exponent."""
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(word.lower().replace("d", "e").replace("\u2212", "-"))
        except ValueError:
            value = math.nan
    if value != value or "_" in word:
        raise ValueError(f"expected a number, found {shown(word)}")
    return value


def lines_of(text: str, start: int = 0) -> Iterator[str]:
    while (end := text.find("\n", start + _CHUNK)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].rstrip().split("\n")


def unused(name: str, taken: Container[str]) -> str:
    """`name`, with a number after it if it is taken."""
    found, count = name, 1
    while found in taken:
        count += 1
        found = f"{name}_{count}"
    return found


@dataclass
class ModelDraft:
    """Costs and bounds are kept by column, and only where the file states them."""

    columns: dict[str, int] = field(default_factory=dict)
    cost: dict[int, float] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    entry_row: "array[int]" = field(default_factory=lambda: array("i"))
    entry_column: "array[int]" = field(default_factory=lambda: array("i"))
    entry_value: "array[float]" = field(default_factory=lambda: array("d"))
    maximize: bool = False
    offset: float = 0.0
    indicators: list[Indicator] = field(default_factory=list)
    sets: list[OrderedSet] = field(default_factory=list)
    dropped_rows: set[str] = field(default_factory=set)  # a .dec may still name them
    _notes: dict[str, tuple[str, int]] = field(default_factory=dict)

    def note(self, line: int, subject: str, decision: str) -> None:
        """Tell the user of a decision once, with its first place and how often it was made."""
        first, count = self._notes.get(decision) or (f"line {line}: {subject} {decision}", 0)
        self._notes[decision] = first, count + 1

    def notes(self) -> tuple[str, ...]:
        return tuple(text + f" ({count - 1:,} more like it)" * (count > 1) for text, count in self._notes.values())

    def add_row(self, name: str, lower: float, upper: float, terms: dict[int, float]) -> int:
        row = len(self.row_names)
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.entry_row.extend([row] * len(terms))
        self.entry_column.extend(terms)
        self.entry_value.extend(terms.values())
        return row

    def add_entries(self, row: Indices, column: Indices, value: Floats) -> None:
        for stored, more in (self.entry_row, row), (self.entry_column, column), (self.entry_value, value):
            stored.frombytes(more.astype(stored.typecode, copy=False).tobytes())

    def linear(self) -> Linear:
        """Entries at the same place are added up."""
        size = len(self.columns)
        if not size:
            raise InputError("the model has no variables")
        places = np.array(self.entry_row), np.array(self.entry_column)
        matrix = scipy.sparse.csr_array((np.array(self.entry_value), places), shape=(len(self.row_names), size))
        matrix.eliminate_zeros()
        cost, lower, upper, integer = np.zeros(size), np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        for values, stated in ((cost, self.cost), (lower, self.lower), (upper, self.upper)):
            values[list(stated)] = list(stated.values())
        integer[list(self.integer)] = True
        row_lower, row_upper = np.array(self.row_lower, float), np.array(self.row_upper, float)
        for limits, side in ((lower, -1), (upper, 1), (row_lower, -1), (row_upper, 1)):
            limits[side * limits >= INFINITE] = side * np.inf
        limited = Linear(cost, matrix, row_lower, row_upper, lower, upper, integer, self.maximize, self.offset)
        return replace(limited, names=tuple(self.columns), row_names=tuple(self.row_names) or None)


def check_limits(line: int, name: str, lower: float, upper: float) -> None:
    if not (lower < INFINITE and upper > -INFINITE):
        raise LineError(line, f"the limit of {shown(name)} is infinite on the wrong side")
