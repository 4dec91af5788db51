"""The lines of an MPS file as lists of fields, a section at a time."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..support.arrays import Mask
from ..support.errors import shown
from .draft import LineError, ModelDraft, lines_of
from .words import Indices, Words, words_of

OBJECTIVE, DROPPED = -1, -2  # in place of a row's number
_SECTIONS = {
    *"NAME OBJSENSE OBJSENS OBJNAME ROWS LAZYCONS USERCUTS COLUMNS".split(),
    *"RHS RANGES BOUNDS SOS SETS INDICATORS ENDATA".split(),
}
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"), "general constraints and piecewise-linear terms"),
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH, _CARD_WIDTH = 61, 72  # what follows a card's 72nd column is its serial number
_SENSE_COMMENT = re.compile(r"\*\s*(?:OBJ)?SENSE\s*:?\s*(MAX|MIN)", re.I)


class Unusual(ValueError):
    """A section is not plain. It will be read line by line, which names any fault."""


class Section(NamedTuple):
    """All its records, as arrays."""

    words: Words
    first: Indices  # of each record's words
    size: Indices
    line: Indices

    def field(self, at: int) -> Indices:
        return self.words.word[self.first + at]

    def only(self, kept: Mask) -> "Section":
        return self if kept.all() else Section(self.words, self.first[kept], self.size[kept], self.line[kept])


class Records:
    """In free format, blanks separate fields. In fixed format columns do, and names may have blanks in them."""

    def __init__(self, text: str, fixed: bool) -> None:
        self._text, self._lines, self.fixed = text, enumerate(lines_of(text), 1), fixed
        self.line = 0
        self.heading: list[str] = []  # the line that ended the last section
        self.commented_sense: tuple[int, bool] | None = None  # its line, and whether it maximises
        self._has_rows = False
        self._first_set: dict[str, str] = {}
        self._met: set[str] = set()  # headings

    def fault(self, cause: str) -> LineError:
        return LineError(self.line, cause)

    def expected(self, what: str, fields: list[str]) -> LineError:
        return self.fault(f"expected {what}, found {shown(' '.join(fields))}")

    def in_first_set(self, name: str, draft: ModelDraft) -> bool:
        """Whether `name` is the first set of this section. The others are alternatives to it."""
        first = self._first_set.setdefault(section := self.heading[0], name)
        if name != first:
            draft.note(self.line, f"set {shown(name)}", f"is not the first of {section}, so it is ignored")
        return name == first

    def take_whole(self, read: Callable[[Section], None]) -> None:
        """Offer `read` the records up to the next heading. They are then gone, unless it raises ValueError."""
        first = self.heading[0] not in self._met
        self._met.add(self.heading[0])
        if first and not self.fixed and self._has_rows:
            with suppress(ValueError):
                end, section = self._whole()
                read(section)
                self.line, self._lines = end, enumerate(lines_of(self._text, self._words.start[end]), end + 1)

    @cached_property
    def _words(self) -> Words:
        return words_of(self._text)

    def _whole(self) -> tuple[int, Section]:
        """Also the number of lines before the next heading."""
        words, begin = self._words, self.line
        end = begin + int(np.argmin(np.isin(words.lead[begin:], list(b" \t\n*"))))
        if self._text[words.start[end] : words.start[end : end + 2][-1]].strip().upper() not in _SECTIONS:
            raise Unusual
        first, size = words.first[begin:end], np.diff(words.first[begin : end + 1])
        kept = (size > 0) & (words.lead[begin:end] != ord("*"))
        for mark in "*$":  # as a word, either may begin a comment
            if self._text.find(mark, words.start[begin], words.start[end]) >= 0:
                places = np.flatnonzero((words.spellings == mark)[words.word[words.first[begin] : words.first[end]]])
                if kept[words.lines(words.first[begin] + places) - 1 - begin].any():
                    raise Unusual
        return end, Section(words, first, size, np.arange(begin + 1, end + 1, dtype=np.int32)).only(kept)

    def section(self) -> Iterator[list[str]]:
        """The records up to the next heading."""
        free = not self.fixed
        for number, text in self._lines:
            self.line = number
            fields = text.split()
            if free and len(fields) > 2 and text[0] == " " and self._has_rows and fields[0] != "*" and "$" not in text:
                yield fields
            elif not fields or text[0] == "*" or fields[0] == "*":
                if not self._has_rows and (sense := _SENSE_COMMENT.match(text.lstrip())):
                    self.commented_sense = self.line, sense[1].upper() == "MAX"
            elif self._is_heading(text, fields):
                self.heading = [fields[0].upper(), *fields[1:]]
                self._has_rows |= self.heading[0] == "ROWS"
                return
            else:
                yield _without_remark(fields if free or not self._has_rows else self._by_column(text))
        raise self.fault("the file stops before ENDATA")

    def _is_heading(self, text: str, fields: list[str]) -> bool:
        """Once the rows have begun, only a word that stands alone is a keyword: a column may be called NAME."""
        word, indented = fields[0].upper(), text[0].isspace()
        if word in _UNSUPPORTED and not indented and (len(fields) < 3 or word == "CSECTION"):
            raise self.fault(f"{_UNSUPPORTED[word]} ({word}) are not supported")
        if word not in _SECTIONS:
            return False
        if len(fields) == 1 or not self._has_rows:
            return not indented or fields[0].isupper()
        return not indented and len(fields) == 2 and word.startswith("OBJ")

    def _by_column(self, text: str) -> list[str]:
        if not (found := _FIXED.fullmatch(text[:_CARD_WIDTH].ljust(_FIXED_WIDTH))):
            raise self.fault(f"{shown(text.strip())} does not keep to the columns of fixed MPS, as earlier lines do")
        return [field.strip() for field in found.groups() if not field.isspace()]


def _without_remark(fields: list[str]) -> list[str]:
    """A lone $ begins a remark."""
    return fields[: fields.index("$", 1)] if "$" in fields[1:] else fields
