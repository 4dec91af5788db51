"""The reader of .dec and .blk files."""

from collections.abc import Collection, Container, Iterator, Sequence
from functools import cached_property

import numpy as np

from ...models.model import Model
from ...support.arrays import Ints
from ...support.errors import InputError, shown
from ...support.linear import LINKING
from ..milp.names import NameRules, portable
from ..milp.parsed import LineError
from .completion import UNLISTED, completed

_SETTINGS = {"presolved", "nblocks", "consdefaultmaster", "incomplete"}
_BLOCKS = {"block", "blockcons", "blockconss", "blockvar", "blockvars"}
_BORDERS = {kind + end for kind in ("mastercons", "mastervar", "staticvar", "linkingvar") for end in ("", "s")}
_KEYWORDS = {*_SETTINGS, *_BLOCKS, *_BORDERS, "end"}
# GCG's reader ends a name at a blank, a backslash or an operator, and takes leading digits for a number.
DEC_NAMES = NameRules({*_KEYWORDS, "inf", "infinity"}, r"[\s\\\-+:<>=]", "[0-9]")


def read_dec(
    text: str, model: Model, by_variable: bool, dropped: Collection[str], own: int | None
) -> tuple[Ints | None, Ints | None, list[str]]:
    """Each row's block and the linking variables, where the file gives them; and what the user should hear.

    The file may name the `dropped` rows. It cannot know of any but the first `own`, since the rest were added.
    """
    size, rows = len(model.row_names), _numbers_by_name(model.row_names)
    own = size if own is None else own
    listing = _Listing(text, {*rows, *dropped}, model.names, by_variable)
    row_block, column_block = np.full(size, UNLISTED), np.full(len(model.linear.cost), UNLISTED)
    for name, (block, _) in listing.rows.items():
        if name in rows:
            row_block[rows[name]] = block
    if listing.variables:
        column_block[list(listing.variables)] = list(listing.variables.values())
    linking_variables = np.array(sorted(listing.linking_variables)) if listing.linking_variables else None
    settings, notes = listing.settings, []
    if settings.get("nblocks", 0) > len(listing.blocks):
        notes.append(f"NBLOCKS is {settings['nblocks']}, and only {len(listing.blocks)} are listed")
    partial = settings.get("incomplete") == 1 or settings.get("consdefaultmaster") == 0
    found = completed(model.linear.matrix, row_block, column_block, partial | (np.arange(size) >= own))
    left = np.flatnonzero(((row_block == UNLISTED) & (found == LINKING))[:own])
    if len(left) and not (partial or listing.variables or settings.get("consdefaultmaster")):
        notes.append(f"rows that are not listed are linking, such as {model.row_names[left[0]]} ({len(left):,} in all)")
    return None if linking_variables is not None and (found == LINKING).all() else found, linking_variables, notes


def _numbers_by_name(names: Sequence[str]) -> dict[str, int]:
    """One whose name GCG cannot read is also known by the name that our writer gives it."""
    numbers = {alias: k for k, alias in enumerate(portable(names, DEC_NAMES))}
    return numbers | {name: k for k, name in enumerate(names) if name not in numbers}


class _Listing:
    """What the file says. Words before its first keyword are a title, as for GCG."""

    def __init__(self, text: str, row_names: Container[str], names: Sequence[str], by_variable: bool) -> None:
        self.rows: dict[str, tuple[int, int]] = {}  # each one's block and line
        self.variables: dict[int, int] = {}  # the block of each, by its number
        self.linking_variables: set[int] = set()
        self.settings: dict[str, int] = {}
        self.blocks: set[int] = set()
        self._row_names, self._variable_names = row_names, names
        self._by_variable = by_variable or "var" in text.lower()
        words, section, block = self._words(text), "", LINKING
        for line, word in words:
            if keyword := self._keyword(word, section):
                if keyword == "end":
                    break
                section = "blockvars" if keyword == "block" and by_variable else keyword
                block = LINKING if keyword in _BORDERS else self._number(keyword, word, *next(words, (line, "")))
            elif section in _SETTINGS or (not section and word in row_names):
                raise LineError(line, f"expected a keyword such as NBLOCKS or BLOCK, found {shown(word)}")
            elif "var" in section:
                self._variable(line, word, block)
                if section.startswith("linkingvar"):
                    self.linking_variables.add(self._names[word])
            elif section:
                self._row(line, word, block)
        if not section:
            raise InputError("there is no keyword such as NBLOCKS or BLOCK")

    @cached_property
    def _names(self) -> dict[str, int]:
        """Few files name a variable."""
        return _numbers_by_name(self._variable_names)

    def _words(self, text: str) -> Iterator[tuple[int, str]]:
        """A name that stands alone on its line may have blanks in it."""
        for number, line in enumerate(text.split("\n"), 1):
            if (whole := line.strip()) in self._row_names or (self._by_variable and whole in self._names):
                yield number, whole
            elif not whole.startswith("#"):
                yield from ((number, word) for word in line.partition("\\")[0].split())

    def _keyword(self, word: str, section: str) -> str | None:
        """A name that the section could list is a keyword only in capitals."""
        if (keyword := word.lower()) not in _KEYWORDS:
            return None
        listing = section and section not in _SETTINGS
        listable = listing and word in (self._names if "var" in section else self._row_names)
        return None if listable and (keyword == "end" or not word.isupper()) else keyword

    def _number(self, keyword: str, word: str, line: int, value: str) -> int:
        if not (value.isascii() and value.isdigit() and len(value) < 10):
            raise LineError(line, f"{word} needs a whole number, not {shown(value)}")
        if keyword in _SETTINGS:
            self.settings[keyword] = int(value)
        else:
            self.blocks.add(int(value))
        if len(self.blocks) > self.settings.get("nblocks", len(self.blocks)):
            raise LineError(line, f"NBLOCKS is {self.settings['nblocks']}, and the file lists more")
        return int(value)

    def _variable(self, line: int, name: str, block: int) -> None:
        if name not in self._names:
            raise LineError(line, f"the model has no variable {shown(name)}")
        if self.variables.setdefault(self._names[name], block) != block:
            self.variables[self._names[name]] = LINKING

    def _row(self, line: int, name: str, block: int) -> None:
        if name not in self._row_names:
            raise LineError(line, f"the model has no row {shown(name)}")
        earlier, earlier_line = self.rows.setdefault(name, (block, line))
        if earlier != block:
            where = "linking" if earlier == LINKING else f"in block {earlier}"
            raise LineError(line, f"row {shown(name)} is already {where}, on line {earlier_line}")
