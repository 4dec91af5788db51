"""Whole sections of a plainly written MPS file, read without a loop over their lines.

Each function reads all of its section, or raises ValueError and leaves the draft as it was. What is unusual or wrong is
then read line by line.
"""

from collections.abc import Iterator
from itertools import count
from math import nan

import numpy as np

from ..models.model import INFINITE
from ..support.arrays import Floats, Mask
from ..support.fields import LARGEST_NUMBER
from .draft import ModelDraft
from .mps_bounds import PLAIN_BOUNDS, VALUED_BOUNDS, WHOLE_BOUNDS, Bounds
from .mps_records import DROPPED, OBJECTIVE, Section, Unusual
from .words import UNKNOWN, Indices, Words, pairs

_MARKER, _MARKS = "'MARKER'", {"'INTEND'": 0, "'INTORG'": 1}
_KINDS = {kind: code for code, kind in enumerate((*VALUED_BOUNDS, *PLAIN_BOUNDS))}
# The lower and upper bound of each kind: NaN if it sets none, and 1 if it sets the line's number.
_LIMITS = np.vstack((np.where(list(VALUED_BOUNDS.values()), 1.0, nan), np.array(list(PLAIN_BOUNDS.values()), float)))


def plain_rows(section: Section, wanted: str | None, rows: dict[str, int], kinds: list[str], draft: ModelDraft) -> str:
    """Returns the name of the objective, which must be the only row of type N."""
    words = section.words
    _require(wanted is None and not rows and (section.size == 2).all())
    kind, name = section.field(0), section.field(1)
    code = words.looked_up(kind, {"N": 0, "L": 1, "G": 1, "E": 1})
    _require(UNKNOWN not in code and _are_distinct(name))
    (objective,), names = words.spelt(name[code == 0]), words.spelt(name[code > 0])
    rows.update(zip(names, count()))
    rows[objective] = OBJECTIVE
    kinds += words.spelt(kind[code > 0])
    draft.row_names += names
    return objective


def plain_columns(section: Section, rows: dict[str, int], draft: ModelDraft, marked: dict[int, int]) -> None:
    words = section.words
    _require(not draft.columns and _MARKER not in rows and ((section.size == 3) | (section.size == 5)).all())
    marker = words.each(section.field(1), lambda spelt: map(_MARKER.__eq__, spelt), np.bool_)
    marks = np.append(0, words.looked_up(section.only(marker).field(2), _MARKS))
    integer, section = (marks > 0)[np.cumsum(marker)][~marker], section.only(~marker)
    name = section.field(0)
    new = _are_new(name)
    _require(UNKNOWN not in marks and _are_distinct(name[new]))
    column, (line, row, value) = np.cumsum(new, dtype=np.int32) - 1, _entries(section, rows)
    marking, column = pairs(column[new & integer], section.line[new & integer]), column[line]
    _require((np.abs(value) <= LARGEST_NUMBER).all() and _are_distinct(column * np.int64(len(rows) - DROPPED) + row))
    draft.columns.update(zip(words.spelt(name[new]), count()))
    draft.add_entries(row[row >= 0], column[row >= 0], value[row >= 0])
    draft.cost.update(pairs(column[row == OBJECTIVE], value[row == OBJECTIVE]))
    marked.update(marking)


def plain_sides(section: Section, rows: dict[str, int], sides: dict[int, tuple[float, int]]) -> str:
    """Returns the name of the only set."""
    _require(((section.size == 3) | (section.size == 5)).all())
    name, (line, row, value) = _only_set(section, 0), _entries(section, rows)
    _require(_are_distinct(row) and DROPPED not in row)
    sides.update(zip(row.tolist(), pairs(value, section.line[line]), strict=True))
    return name


def plain_bounds(section: Section, bounds: Bounds) -> str:
    """Returns the name of the only set."""
    words, draft = section.words, bounds.draft
    kind = words.looked_up(section.field(0), _KINDS)
    valued = kind < len(VALUED_BOUNDS)
    _require(UNKNOWN not in kind and ((section.size == 4) | ((section.size == 3) & ~valued)).all())
    name, column, limits = _only_set(section, 1), words.looked_up(section.field(2), draft.columns), _LIMITS[kind]
    limits[valued] *= _values(words, section.only(valued).field(3))[:, None]
    (lower, upper), (below, above) = limits.T, ~np.isnan(limits.T)
    _require(UNKNOWN not in column and not (lower >= INFINITE).any() and not (upper <= -INFINITE).any())
    _require(_are_distinct(column[below]) and _are_distinct(column[above]))
    draft.lower.update(pairs(column[below], lower[below]))
    draft.upper.update(pairs(column[above], upper[above]))
    draft.integer.update(column[np.isin(kind, [_KINDS[whole] for whole in WHOLE_BOUNDS])].tolist())
    bounds.negative.update(pairs(column[upper < 0], section.line[upper < 0]))
    return name


def _only_set(section: Section, at: int) -> str:
    names = section.field(at)
    _require(len(names) and (names == names[0]).all())
    return section.words.spelt(names[:1])[0]


def _entries(section: Section, rows: dict[str, int]) -> tuple[Indices, Indices, Floats]:
    """The record, row and number of each pair of words, of which a record has one or two after its first word."""
    words, record = section.words, np.repeat(np.arange(len(section.size), dtype=np.int32), section.size // 2)
    at = section.first[record] + np.where(_are_new(record), np.int8(1), np.int8(3))
    row = words.looked_up(words.word[at], rows)
    _require(UNKNOWN not in row)
    return record, row, _values(words, words.word[at + 1])


def _values(words: Words, numbers: Indices) -> Floats:
    """They may be infinite."""

    def converted(spelt: list[str]) -> Iterator[float]:
        _require("_" not in "".join(spelt))
        return map(float, spelt)

    values: Floats = words.each(numbers, converted, np.float64)
    _require(not np.isnan(values).any())
    return values


def _are_new(keys: Indices) -> Mask:
    """Whether each differs from the one before."""
    return np.append(True, keys[1:] != keys[:-1])[: len(keys)]


def _are_distinct(keys: Indices) -> bool:
    return bool(_are_new(np.sort(keys)).all())


def _require(condition: object) -> None:
    if not condition:
        raise Unusual
