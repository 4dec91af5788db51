"""A CSV table as spreadsheets save it: any common separator, decimal commas, headers in any case or order."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import InputError, shown
from ...support.fields import LARGEST_NUMBER
from .number_formats import FormattedNumber, parse_number

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 20
_GAPS = {"", "x", "nan", "na", "n/a", "#n/a", "null", "none"}
_YES, _NO = ("yes", "y", "true", "x", "1"), ("no", "n", "false", "", "0")
_INFINITY = re.compile(r"([-+]?)(inf|infinity|\u221e)", re.I)


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str
    notes: list[str] = field(default_factory=list)

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}: {cause}")

    def without(self, rows: Collection[int]) -> "Table":
        return self.only(sorted(set(range(len(self.lines))).difference(rows)))

    def only(self, kept: list[int]) -> "Table":
        if not kept:
            raise InputError(f"{self.path}: the table has no rows")
        columns = {name: [cells[row] for row in kept] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    def texts(self, name: str) -> list[str]:
        if name not in self.columns:
            raise InputError(
                f"{self.path}: the column {name!r} is missing; there are {', '.join(map(shown, self.columns))}"
            )
        return self.columns[name]

    def names(self, name: str) -> list[str]:
        if "" in (texts := self.texts(name)):
            raise self.fault(texts.index(""), f"the {name} has no name")
        texts = [unicodedata.normalize("NFC", text) for text in texts]
        spelled: dict[str, str] = {}
        for text in dict.fromkeys(texts):
            first = spelled.setdefault(
                " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split()), text
            )
            if first != text:
                raise self.fault(
                    texts.index(text), f"is the {name} {shown(text)} the same as {shown(first)}? Spell it one way"
                )
        return texts

    def ticked(self, name: str) -> list[int]:
        """The rows that say yes."""
        words = [text.lower() for text in self.texts(name)]
        if (row := next((row for row, word in enumerate(words) if word not in _YES + _NO), None)) is not None:
            raise self.fault(row, f"{name} is {shown(self.texts(name)[row])}; write yes or no, or leave it empty")
        return [row for row, word in enumerate(words) if word in _YES]

    def numbers(self, name: str, least: float = -np.inf, blanks: bool = False, gaps: bool = False) -> Floats:
        """With `blanks`, an empty cell is NaN. With `gaps` so is one that says there is no value, and inf is taken."""
        texts, values = self.texts(name), {}
        parsed = {text: found for text in dict.fromkeys(texts) if (found := parse_number(text))}
        thousands, currency = self._thousands(name, parsed), ""
        for text in dict.fromkeys(texts):
            cause = None
            if found := parsed.get(text):
                values[text], currency = found.value(thousands), currency or found.currency
                cause = "too large" if abs(values[text]) > LARGEST_NUMBER else None
                cause = f"not in {currency}, as those above are" if found.currency not in ("", currency) else cause
            elif (blanks and not text) or (gaps and text.lower() in _GAPS):
                values[text] = np.nan
            elif gaps and (infinite := _INFINITY.fullmatch(text)):
                values[text] = float(infinite[1] + "inf")
            else:
                cause = "not a number" + "; write 0, or leave it empty to forbid the pair" * (gaps and text == "-")
            if cause or values[text] < least:
                raise self.fault(texts.index(text), f"{name} is {shown(text)}, which is {cause or 'negative'}")
        return np.array([values[text] for text in texts], dtype=np.float64)

    def _thousands(self, name: str, parsed: dict[str, FormattedNumber]) -> str:
        """1,234 may be a thousand or one. Other numbers of the file must settle which mark is the decimal one."""
        thousands = ""
        for mark, other in (",.", ".,"):
            ambiguous = next((text for text, found in parsed.items() if found.ambiguous == mark), None)
            if ambiguous is None or any(found.decimal == mark for found in parsed.values()):
                continue
            cells = set().union(*self.columns.values())
            clear = {found.decimal for found in map(parse_number, cells) if found}
            if mark in clear or not (other in clear or mark == "," or self.separator == ";"):
                continue
            row = self.columns[name].index(ambiguous)
            if other not in clear:
                cause = f"{name} is {ambiguous}, where {mark!r} may mark decimals or thousands"
                raise self.fault(row, cause + "; save it without thousands, or with another number of decimals")
            thousands = mark
            cause = f"the {mark!r} in {ambiguous} is taken for thousands, since {other!r} marks decimals elsewhere"
            self.notes.append(f"{self.path.name}, line {self.lines[row]}: {cause}")
        return thousands


def needed(tables: dict[str, Table], role: str, path: Path) -> Table:
    if role not in tables:
        raise InputError(f"{path}: the table of {role} is missing; put {role}.csv beside it, or name it with --table")
    return tables[role]


def numbered(names: list[str]) -> tuple[dict[str, int], Ints]:
    number = {name: k for k, name in enumerate(dict.fromkeys(names))}
    return number, np.array([number[name] for name in names])


def header_name(text: str) -> str:
    """Lower case, without a unit in brackets, and with underscores between words."""
    return "_".join(re.sub(r"[(\[].*", "", text).replace("-", " ").replace("_", " ").lower().split())


def parse_table(text: str, path: Path, aliases: dict[str, str]) -> Table | None:
    """The table whose header is the first line with two of the names in `aliases`, or None."""
    lines = text.split("\n", _MOST_TITLE_LINES)
    try:
        for skipped, line in enumerate(lines[:_MOST_TITLE_LINES]):
            for separator in _SEPARATORS:
                cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
                header = [aliases.get(header_name(cell), header_name(cell)) for cell in cells]
                if len(set(header) & set(aliases.values())) >= 2:
                    return _body("\n".join(lines[skipped + 1 :]), path, header, separator, skipped + 1)
    except csv.Error as error:
        raise InputError(f"{path}: not a valid table: {error}") from None
    return None


def _are_units(first: list[str], second: list[str]) -> bool:
    """Whether the row under the header has no name and no number, and so only says what the numbers are in."""
    numeric = [parse_number(cell) is not None for cell in second]
    return any(numeric) and all(
        parse_number(cell) is None if is_number else cell in ("", "-")
        for cell, is_number in zip(first, numeric, strict=False)
    )


def _body(text: str, path: Path, header: list[str], separator: str, offset: int) -> Table:
    named = [name for name in header if name]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"{path}: line {offset}: two columns are called {shown(twice)}")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells[len(header) :]):
            place = f"{path}: line {offset + reader.line_num}"
            raise InputError(f"{place}: {len(cells)} values under {len(header)} headings; is a {separator!r} unquoted?")
        if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
            rows.append(cells + [""] * (len(header) - len(cells)))
            lines.append(offset + reader.line_num)
    if len(rows) > 1 and _are_units(rows[0], rows[1]):
        del rows[0], lines[0]
    if not rows:
        raise InputError(f"{path}: the table has no rows")
    return Table(path, {name: [row[k] for row in rows] for k, name in enumerate(header) if name}, lines, separator)
