"""GCG's decomposition files: a .dec lists each block's rows, a .blk its variables."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Ints
from ..errors import InputError, shown
from ..linear import LINKING
from ..models.model import Model

_WITH_NUMBER = ("presolved", "nblocks", "consdefaultmaster", "incomplete", "block", "blockconss", "blockvars")
_LINKING = ("masterconss", "mastercons")
_SKIPPED = ("mastervars", "mastervar", "linkingvars", "linkingvar")


def row_blocks(text: str, model: Model, by_variable: bool) -> Ints:
    """Each row's block. Rows that the file leaves out are linking."""
    rows = {name: i for i, name in enumerate(model.row_names)}
    columns = {name: j for j, name in enumerate(model.names)} if by_variable else {}
    row_block, column_block = np.full(len(rows), LINKING), np.full(len(columns), LINKING)
    seen: dict[str, tuple[int, int]] = {}
    for line, name, block in _entries(text, rows.keys() | columns.keys()):
        place = f"line {line}: "
        if by_variable and block != LINKING:
            if name not in columns:
                raise InputError(f"{place}the model has no variable {shown(name)}")
            shared = seen.setdefault(" " + name, (block, line))[0] != block
            column_block[columns[name]] = LINKING if shared else block
            continue
        if name not in rows:
            raise InputError(f"{place}the model has no row {shown(name)}")
        earlier, earlier_line = seen.setdefault(name, (block, line))
        if earlier != block:
            where = "linking" if earlier == LINKING else f"in block {earlier}"
            raise InputError(f"{place}row {shown(name)} is already {where}, on line {earlier_line}")
        row_block[rows[name]] = block
    if by_variable:
        entries = model.linear.matrix.tocoo()
        row_block[entries.row] = column_block[entries.col]
        row_block[entries.row[row_block[entries.row] != column_block[entries.col]]] = LINKING
        row_block[[rows[name] for name in seen if name in rows]] = LINKING
    return row_block


def _entries(text: str, names: Sequence[str] | set[str]) -> Iterator[tuple[int, str, int]]:
    """Line, name and block of everything listed."""
    lines = enumerate(text.split("\n"), 1)
    words = (
        (row, word)
        for row, line in lines
        if not line.lstrip().startswith("#")
        for word in line.partition("\\")[0].split()
    )
    block, skipping, declared, found = None, False, None, set()
    for line, word in words:
        keyword = word.lower() if word not in names or word.isupper() else ""
        if keyword in _WITH_NUMBER:
            value = next(words, (line, ""))[1]
            if not (value.isascii() and value.isdigit() and len(value) < 10):
                raise InputError(f"line {line}: {word} needs a whole number, not {shown(value)}")
            if keyword == "nblocks":
                declared = int(value), line
            elif keyword.startswith("block"):
                block, skipping = int(value), keyword == "blockvars"
                found.add(block)
        elif keyword in _LINKING or keyword in _SKIPPED:
            block, skipping = LINKING, keyword in _SKIPPED
        elif block is None:
            raise InputError(f"line {line}: expected a keyword such as NBLOCKS or BLOCK, found {shown(word)}")
        elif not skipping:
            yield line, word, block
    if declared and declared[0] != len(found):
        raise InputError(f"line {declared[1]}: NBLOCKS is {declared[0]}, and the file lists {len(found)} blocks")
