"""A CSV table as spreadsheets save it: any common separator, decimal commas, headers in any case or order."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError, shown
from ..fields import LARGEST_NUMBER

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 20
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}: {cause}")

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

    def numbers(self, name: str, least: float = -np.inf, blanks: bool = False) -> Floats:
        """With `blanks`, an empty cell is NaN."""
        texts = self.texts(name)
        for row, text in enumerate(texts):
            if not (_NUMBER.fullmatch(text) or (blanks and not text)):
                raise self.fault(row, f"{name} is {shown(text)}, which is not a plain number")
        self._refuse_doubt(name, texts)
        values = np.array([text.replace(",", ".") or "nan" for text in texts], dtype=np.float64)
        if len(wrong := np.flatnonzero((values < least) | (np.abs(values) > LARGEST_NUMBER))):
            raise self.fault(
                wrong[0],
                f"{name} is {texts[wrong[0]]}, which is {'negative' if values[wrong[0]] < least else 'too large'}",
            )
        return values

    def _refuse_doubt(self, name: str, texts: list[str]) -> None:
        """1,234 may be a thousand or one. Other numbers of the file must settle which mark is the decimal one."""
        for mark, other in (",.", ".,"):
            marked = [row for row, text in enumerate(texts) if mark in text]
            if not marked or not all(_MAYBE_THOUSANDS.fullmatch(texts[row]) for row in marked):
                continue
            clear = "".join(
                text for column in self.columns.values() for text in column
                if _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)
            )  # fmt: skip
            if mark not in clear and (other in clear or mark == "," or self.separator == ";"):
                cause = f"{name} is {texts[marked[0]]}, where {mark!r} may mark decimals or thousands"
                raise self.fault(marked[0], cause + "; save it without thousands, or with another number of decimals")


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
    if not rows:
        raise InputError(f"{path}: the table has no rows")
    return Table(path, {name: [row[k] for row in rows] for k, name in enumerate(header) if name}, lines, separator)
