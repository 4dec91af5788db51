"""GCG's decomposition files: a .dec lists each block's rows, a .blk its variables."""

from collections.abc import Collection, Container, Iterator
from pathlib import Path

import numpy as np

from ..models.model import Model
from ..support.arrays import Ints
from ..support.errors import InputError, shown
from ..support.linear import LINKING, Linear, numbered
from .draft import LineError
from .output import replacing
from .partial import UNLISTED, completed

_SETTINGS = {"presolved", "nblocks", "consdefaultmaster", "incomplete"}
_BLOCKS = {"block", "blockcons", "blockconss", "blockvar", "blockvars"}
_BORDERS = {kind + end for kind in ("mastercons", "mastervar", "staticvar", "linkingvar") for end in ("", "s")}
KEYWORDS = {*_SETTINGS, *_BLOCKS, *_BORDERS, "end"}


def row_blocks(
    text: str, model: Model, by_variable: bool, dropped: Collection[str], own: int | None
) -> tuple[Ints, list[str]]:
    """Each row's block, and what the user should hear.

    The file may name the `dropped` rows. It cannot know of any but the first `own`, since the rest were added.
    """
    rows = {name: i for i, name in enumerate(model.row_names)}
    own = len(rows) if own is None else own
    listing = _Listing(text, {*rows, *dropped}, model.names, by_variable)
    row_block, column_block = np.full(len(rows), UNLISTED), np.full(len(model.linear.cost), UNLISTED)
    for name, (block, _) in listing.rows.items():
        if name in rows:
            row_block[rows[name]] = block
    if listing.variables:
        column_block[:] = [listing.variables.get(name, UNLISTED) for name in model.names]
    settings, notes = listing.settings, []
    if settings.get("nblocks", 0) > len(listing.blocks):
        notes.append(f"NBLOCKS is {settings['nblocks']}, and only {len(listing.blocks)} are listed")
    partial = settings.get("incomplete") == 1 or settings.get("consdefaultmaster") == 0
    found = completed(model.linear.matrix, row_block, column_block, partial | (np.arange(len(rows)) >= own))
    left = np.flatnonzero(((row_block == UNLISTED) & (found == LINKING))[:own])
    if len(left) and not (partial or listing.variables or settings.get("consdefaultmaster")):
        notes.append(f"rows that are not listed are linking, such as {model.row_names[left[0]]} ({len(left):,} in all)")
    return found, notes


class _Listing:
    """What the file says. Words before its first keyword are a title, as for GCG."""

    def __init__(self, text: str, row_names: Container[str], names: Collection[str], by_variable: bool) -> None:
        self.rows: dict[str, tuple[int, int]] = {}  # each one's block and line
        self.variables: dict[str, int] = {}
        self.settings: dict[str, int] = {}
        self.blocks: set[int] = set()
        self._row_names, self._names = row_names, set(names)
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
            elif section:
                self._row(line, word, block)
        if not section:
            raise InputError("there is no keyword such as NBLOCKS or BLOCK")

    def _words(self, text: str) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(text.split("\n"), 1):
            if (whole := line.strip()) in self._row_names or whole in self._names:  # it may have blanks in it
                yield number, whole
            elif not whole.startswith("#"):
                yield from ((number, word) for word in line.partition("\\")[0].split())

    def _keyword(self, word: str, section: str) -> str | None:
        """A name that the section could list is a keyword only in capitals."""
        keyword = word.lower()
        listable = (
            section and section not in _SETTINGS and word in (self._names if "var" in section else self._row_names)
        )
        return keyword if keyword in KEYWORDS and not (listable and (keyword == "end" or not word.isupper())) else None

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
        if self.variables.setdefault(name, block) != block:
            self.variables[name] = LINKING

    def _row(self, line: int, name: str, block: int) -> None:
        if name not in self._row_names:
            raise LineError(line, f"the model has no row {shown(name)}")
        earlier, earlier_line = self.rows.setdefault(name, (block, line))
        if earlier != block:
            where = "linking" if earlier == LINKING else f"in block {earlier}"
            raise LineError(line, f"row {shown(name)} is already {where}, on line {earlier_line}")


def write_dec(model: Linear, path: Path) -> None:
    assert model.row_block is not None
    row_names = model.row_names or numbered("r", np.arange(len(model.row_block)))
    order = np.argsort(model.row_block, kind="stable")
    blocks, first = np.unique(model.row_block[order], return_index=True)
    parts = dict(zip(blocks.tolist(), np.split(np.array(row_names, object)[order], first[1:]), strict=False))
    linking = parts.pop(LINKING, ())
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(parts))]
    for number, names in enumerate(parts.values(), 1):
        lines += [f"BLOCK {number}", *names]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, "MASTERCONSS", *linking]) + "\n", encoding="utf-8")
