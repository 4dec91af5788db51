"""The reader of DIP's .block files: pairs of a block and a row, or for each block a count and that many rows.

Rows are given by name, or by their number from 0. DIP is told the form by a parameter; here the file shows it.
"""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...models.model import Model
from ...support.arrays import Ints
from ...support.errors import InputError, shown
from ...support.linear import LINKING
from ..milp.parsed import LineError
from .completion import UNLISTED, completed


class _Word(NamedTuple):
    line: int
    text: str


def read_block(
    text: str, model: Model, dropped: Collection[str], own: int | None
) -> tuple[Ints | None, Ints | None, list[str]]:
    """As `read_dec`. The format has no linking variables."""
    size, notes = len(model.row_names), []
    own = size if own is None else own
    lines = [[_Word(at, word) for word in line.split()] for at, line in enumerate(text.split("\n"), 1)]
    lines = [line for line in lines if line and not line[0].text.startswith("#")]
    if not (listed := list(_pairs(lines) if _has_pairs(lines) else _lists(lines))):
        raise InputError("no row is listed")
    rows = {name: k for k, name in enumerate(model.row_names[:own])}
    if all(_is_number(word.text) for _, word in listed):
        named = all(word.text in rows for _, word in listed)
        if not named or all(int(word.text) < own for _, word in listed):
            if named and any(rows[word.text] != int(word.text) for _, word in listed):
                notes.append("its rows are taken for numbers that count from 0, although they are also names of rows")
            rows, dropped = {word.text: int(word.text) for _, word in listed}, ()
    row_block, line_of = np.full(size, UNLISTED), dict[int, int]()
    for block, (line, word) in listed:
        if word in dropped:
            continue
        if word not in rows:
            raise LineError(line, f"the model has no row {shown(word)}")
        if (row := rows[word]) >= own:
            raise LineError(line, f"there is no row {row}: the model's {own:,} rows count from 0")
        if row_block[row] not in (UNLISTED, block):
            raise LineError(line, f"row {shown(word)} is already in block {row_block[row]}, on line {line_of[row]}")
        row_block[row], line_of[row] = block, line
    row_block[:own][row_block[:own] == UNLISTED] = LINKING
    no_variables = np.full(len(model.linear.cost), UNLISTED)
    return completed(model.linear.matrix, row_block, no_variables, np.arange(size) >= own), None, notes


def _has_pairs(lines: list[list[_Word]]) -> bool:
    """Lists begin with two words a line too if the first has two rows. Then every other line counts the next."""
    counts = [head[-1].text for head in lines[::2]] == [str(len(body)) for body in lines[1::2]]
    return not (counts and len(lines) > 2) and all(len(line) == 2 for line in lines[:2])


def _pairs(lines: list[list[_Word]]) -> Iterator[tuple[int, _Word]]:
    for line in lines:
        if len(line) != 2:
            raise LineError(line[0].line, "expected a block's number and one row, as on the lines above")
        yield _number(line[0], "a block's number"), line[1]


def _lists(lines: list[list[_Word]]) -> Iterator[tuple[int, _Word]]:
    words = (word for line in lines for word in line)
    for word in words:
        block = _number(word, "a block's number")
        count = _number(next(words, _Word(word.line, "")), f"the number of rows in block {block}")
        if len(rows := list(islice(words, count))) < count:
            raise LineError(
                word.line, f"block {block} should have {count:,} rows, and the file ends after {len(rows):,}"
            )
        yield from ((block, row) for row in rows)


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 10


def _number(word: _Word, meaning: str) -> int:
    if not _is_number(word.text):
        raise LineError(word.line, f"expected {meaning}, found {shown(word.text)}")
    return int(word.text)
