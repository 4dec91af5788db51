"""The lines of an MPS file as records of fields, grouped by section.

In free format, blanks separate the fields. In fixed format columns do, so a name may have blanks in it.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.errors import shown
from ...support.jit import kernel
from ..milp.parsed import LineError, Notices, refuse
from ..milp.spans import BLANK, NEWLINE, UNKNOWN, Bytes, Indices, Spans, bytes_of, number_in

_SECTIONS = "NAME OBJSENSE OBJNAME REFROW ROWS COLUMNS RHS RANGES BOUNDS SOS INDICATORS ENDATA".split()
_SYNONYMS = {"OBJSENS": "OBJSENSE", "LAZYCONS": "ROWS", "USERCUTS": "ROWS", "SETS": "SOS"}
_ONE_VALUE = "OBJSENSE", "OBJNAME", "REFROW"  # which may stand on the line of the heading
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"), "general constraints and piecewise-linear terms"),
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
_KEYWORDS = {word: number for number, word in enumerate((*_SECTIONS, *_SYNONYMS, *_UNSUPPORTED))}
_FIELD_STARTS, _FIELD_ENDS = np.array([1, 4, 14, 24, 39, 49]), np.array([3, 12, 22, 36, 47, 61])
_STAR = ord("*")  # begins a comment, in the first column or as a word
_CARD_WIDTH = 72  # what follows is a punched card's serial number


@dataclass(frozen=True)
class Records:
    """Record k stands on `line[k]`, and has `size[k]` fields, which are the words from `first[k]` on."""

    words: Spans
    line_start: Indices  # of every line of the text, in its bytes
    first: Indices
    size: Indices
    line: Indices

    def __len__(self) -> int:
        return len(self.first)

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """Each record's line and fields."""
        return ((int(self.line[k]), self.fields(k)) for k in range(len(self)))

    def fields(self, record: int) -> list[str]:
        return [self.words.text(self.first[record] + at) for at in range(self.size[record])]

    def only(self, kept: Mask | Indices) -> "Records":
        return replace(self, first=self.first[kept], size=self.size[kept], line=self.line[kept])

    def refuse(self, wrong: Mask, cause: Callable[[int], str]) -> None:
        refuse(wrong, self.line, cause)

    def expect(self, right: Mask, what: str) -> None:
        self.refuse(~right, lambda k: expected(what, self.fields(k)))

    def numbers(self, words: Indices, lines: Indices) -> Floats:
        """They may be infinite."""
        values = self.words.numbers(words)
        refuse(np.isnan(values), lines, lambda k: f"expected a number, found {shown(self.words.text(words[k]))}")
        return values

    def pairs(self) -> tuple[Indices, Indices]:
        """The record and first word of each pair of fields. Records end in one or two such pairs."""
        record = np.repeat(np.arange(len(self), dtype=np.int32), self.size // 2)
        word = (self.first + self.size % 2)[record]
        word[1:][record[1:] == record[:-1]] += 2
        return record, word

    def in_first_set(self, named: Mask, at: int, section: str, notices: Notices) -> Mask:
        """Later sets are alternatives to the first. The `named` records have their set's name in field `at`."""
        names, kept = self.first[named] + at, np.ones(len(self), np.bool_)
        if self.words.changes(names)[1:].any():
            kept[named] = self.words.mapped(names, self.words.text(names[0]).__eq__, np.bool_)
            other = int(kept.argmin())
            decision = f"is not the first of {section}, so it is ignored"
            notices.add(int(self.line[other]), f"set {shown(self.fields(other)[at])}", decision, int((~kept).sum()))
        return kept

    def without_remarks(self, *names: Container[str]) -> "Records":
        """A remark begins with a lone $, or from the third field on with any $ that does not begin one of the names."""
        if not len(self):
            return self
        words, begin, size = self.words, self.first[0], self.size.copy()
        marked = begin + np.flatnonzero(words.data[words.start[begin : self.first[-1] + size[-1]]] == ord("$"))
        records = np.searchsorted(self.first, marked, "right") - 1
        for record, at, text in zip(records, marked - self.first[records], words.texts(marked), strict=True):
            if (text == "$" and at > 0) or (at > 1 and not any(text in known for known in names)):
                size[record] = min(size[record], at)
        return replace(self, size=size)

    def by_columns(self) -> "Records":
        """The same records in fixed format: the words within the columns of one field become one."""
        record, word, field = self._fixed_fields()
        misplaced = np.bincount(record[field == UNKNOWN], minlength=len(self)) > 0
        cause = "does not keep to the columns of fixed MPS, as other lines do"
        self.refuse(misplaced, lambda k: f"{shown(' '.join(self.fields(k)))} {cause}")
        opens = (np.diff(record, prepend=-1) != 0) | (np.diff(field, prepend=-1) != 0)
        words = Spans(self.words.data, self.words.start[word[opens]], self.words.end[word[np.roll(opens, -1)]])
        size = np.bincount(record[opens], minlength=len(self))
        return replace(self, words=words, first=np.cumsum(size) - size, size=size).only(size > 0)

    def is_fixed_only(self, line: int) -> bool:
        """Whether that line keeps to the columns, and has a blank within a field or leaves out its column's name."""
        field = self.only(self.line == line)._fixed_fields()[2]
        return bool(len(field) and UNKNOWN not in field and (field[0] == 2 or (np.diff(field) == 0).any()))

    def _fixed_fields(self) -> tuple[Indices, Indices, Indices]:
        """For each word on the cards: its record, its number, and the field whose columns hold it or UNKNOWN."""
        record = np.repeat(np.arange(len(self)), self.size)
        word = np.arange(len(record)) + (self.first - np.cumsum(self.size) + self.size)[record]
        continuing = np.flatnonzero(self.words.data >> 6 == 2)  # the bytes of UTF-8 that take no column
        margin, start, end = (
            place - np.searchsorted(continuing, place)
            for place in (self.line_start[self.line[record] - 1], self.words.start[word], self.words.end[word])
        )
        field = np.searchsorted(_FIELD_STARTS, start - margin, "right") - 1
        field[end - margin > _FIELD_ENDS[field]] = UNKNOWN
        on_card = start - margin < _CARD_WIDTH
        return record[on_card], word[on_card], field[on_card]


def expected(what: str, fields: list[str]) -> str:
    return f"expected {what}, found {shown(' '.join(fields))}"


def sections_of(text: str) -> tuple[dict[str, Records], int]:
    """The records of every section in free format, and the number of lines before ROWS."""
    lines, last_line = lines_of(text)
    headings = _headings(lines)
    section = np.zeros(len(lines), np.int8)
    for (begin, name), (end, _) in zip(headings, [*headings[1:], (len(lines), "")], strict=False):
        section[begin:end] = _KEYWORDS[name]
        if name in _ONE_VALUE and lines.size[begin] > 1:
            lines.first[begin] += 1
            lines.size[begin] -= 1
        else:
            section[begin] = UNKNOWN
    sections = {name: lines.only(np.flatnonzero(section == _KEYWORDS[name])) for name in _SECTIONS}
    sections["NAME"].expect(np.zeros(len(sections["NAME"]), np.bool_), "a section such as ROWS")
    if not headings or headings[-1][1] != "ENDATA":
        raise LineError(last_line, "the file stops before ENDATA")
    return sections, next((int(lines.line[record]) - 1 for record, name in headings if name == "ROWS"), 0)


def lines_of(text: str) -> tuple[Records, int]:
    """All but blank lines and comments; and the last line that is not blank."""
    data = bytes_of(text)
    count, lines = _count(data), text.count("\n") + 3
    start, end = np.empty((2, count), np.int32)
    line_start, first, size, line = np.empty((4, lines), np.int32)
    filled, last = _split(data, start, end, line_start, first, size, line)
    return Records(Spans(data, start, end), line_start, first[:filled], size[:filled], line[:filled]), last


@kernel
def _count(data: Bytes) -> int:
    words = int(data[0] > BLANK)
    for at in range(len(data) - 1):
        words += (data[at] <= BLANK) & (data[at + 1] > BLANK)
    return words


@kernel
def _split(
    data: Bytes, start: Indices, end: Indices, line_start: Indices, first: Indices, size: Indices, line: Indices
) -> tuple[int, int]:
    """Fill the arrays of `Spans` and `Records`. Returns the number of records, and the last line that is not blank."""
    at, words, records, number, last = 0, 0, 0, 0, 1
    while at < len(data):
        line_start[number], opening = at, words
        number += 1
        while data[at] != NEWLINE:
            if data[at] <= BLANK:
                at += 1
                continue
            start[words] = at
            while data[at] > BLANK:
                at += 1
            end[words] = at
            words += 1
        at += 1
        if words > opening:
            last, begin = number, start[opening]
            if data[begin] != _STAR or (begin > line_start[number - 1] and end[opening] > begin + 1):
                first[records], size[records], line[records] = opening, words - opening, number
                records += 1
    return records, last


def _headings(lines: Records) -> list[tuple[int, str]]:
    """The record and section of each heading, up to ENDATA."""
    indented = lines.words.data[lines.line_start[lines.line - 1]] <= BLANK
    possible = np.flatnonzero((lines.size <= 2) | ~indented)
    keyword = lines.words.looked_up(lines.first[possible], _KEYWORDS, str.upper)
    rows = int(possible[keyword == _KEYWORDS["ROWS"]].min(initial=len(lines)))
    before = np.flatnonzero(lines.words.looked_up(lines.first[:rows], _KEYWORDS, str.upper) != UNKNOWN)
    headings = []
    for record in np.union1d(before, possible[keyword != UNKNOWN]).tolist():
        fields = lines.fields(record)
        if (word := fields[0].upper()) in _UNSUPPORTED:
            if not indented[record] and (len(fields) < 3 or word == "CSECTION"):
                raise LineError(int(lines.line[record]), f"{_UNSUPPORTED[word]} ({word}) are not supported")
            continue
        if len(fields) == 1 or record <= rows:
            is_heading = not indented[record] or fields[0].isupper()
        else:  # `RHS name` is a heading; but a column may be called NAME, and a row RHS
            is_value = not isnan(number_in(fields[1])) and not indented[record + 1 : record + 2].any()
            is_heading = not indented[record] and len(fields) == 2 and not is_value
        if is_heading:
            headings.append((record, _SYNONYMS.get(word, word)))
            if word == "ENDATA":
                break
    return headings
