"""Output files appear whole or not at all, and replace nothing unasked."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from ..support.errors import InputError


def claim(path: Path, overwrite: bool) -> None:
    """Find out now, not after a long solve, whether `path` can be written."""
    if path.is_dir():
        raise InputError(f"{path}: this is a directory")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a regular file")
    if path.exists() and path.stat().st_size and not overwrite:
        raise InputError(f"{path}: the file exists; choose another name, or overwrite it with --force")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write here: {error.strerror}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that becomes `path` once the block has ended well."""
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as folder:
            yield (temporary := Path(folder, path.name))
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {os.strerror(error.errno) if error.errno else error}") from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    """One key a line."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(chain(["{\n "], json_members(content, ",\n "), ["\n}\n"]))


def json_members(content: Mapping[str, Any], separator: str) -> Iterator[str]:
    """An object's text without its braces, in pieces. A table goes by rows: as lists it may not fit in memory."""
    for k, (key, value) in enumerate(content.items()):
        yield f"{separator * bool(k)}{to_json(key)}: "
        if getattr(value, "ndim", 0) == 2:
            yield from chain("[", (", " * bool(i) + to_json(row) for i, row in enumerate(value)), "]")
        else:
            yield to_json(value)


def to_json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        print_csv(file, header, rows)


def print_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(escaped, header))
    writer.writerows(map(escaped, row) for row in rows)


def escaped(value: Any) -> Any:
    """A leading quote keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
