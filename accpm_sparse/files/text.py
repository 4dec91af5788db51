"""Text and JSON as people save them."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ..support.errors import InputError, shown

if TYPE_CHECKING:
    from json import JSONDecodeError

LARGEST_TEXT = 1 << 30  # bytes, after decompression
_MOST_INFLATION = 300  # real models compress about 10 to 1, and a bomb 1,000 to 1
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def suffix(path: Path) -> str:
    """The extension in lower case, looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Errors raised within are about that file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_text(path: Path) -> str:
    """The file's text, whatever its compression, encoding and line ends."""
    data = _read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start} is not valid {encoding}") from None
        if not data.decode(errors="ignore").isascii():
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}: line {line}: this is not UTF-8, though other text is; save the file as UTF-8"
            ) from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a").lstrip("\ufeff")  # a mark may be doubled
    if text.startswith("```") and (fenced := text.rstrip()).endswith("\n```"):  # as copied from Markdown
        text = fenced[fenced.index("\n") : -3]
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > LARGEST_TEXT:
            raise InputError(f"{path}: a text file may have {LARGEST_TEXT >> 20} MB; use HDF5 for larger instances")
        with path.open("rb") as file:
            return _unpacked(file, path, size) if file.peek(2)[:2] == b"\x1f\x8b" else file.read(LARGEST_TEXT)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _unpacked(file: BinaryIO, path: Path, size: int) -> bytes:
    import gzip
    import zlib

    most, unpacked = min(LARGEST_TEXT, _MOST_INFLATION * size + (1 << 24)), gzip.GzipFile(fileobj=file)
    try:
        while unpacked.read(1 << 22):  # measure first, so that a refusal costs no memory
            if unpacked.tell() > most:
                raise InputError(f"{path}: it unpacks to more than {most >> 20} MB, the limit for its size")
        unpacked.seek(0)
        return unpacked.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged ({error})") from None


def parse_json(text: str, path: Path) -> dict[str, Any]:
    import json

    def without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(items)
        if len(found) < len(items):
            keys = sorted(key for key, _ in items)
            twice = next(a for a, b in zip(keys, keys[1:], strict=False) if a == b)
            raise InputError(f"{path}: the key {shown(twice)} appears twice")
        return found

    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: line {error.lineno}, column {error.colno}: not valid JSON: {_fault(error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a JSON object, {{...}}")
    return content


def _fault(error: "JSONDecodeError") -> str:
    """The slips of those who type JSON, in their own terms."""
    before, at = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 1]
    if (before == "," and at in ("]", "}")) or "trailing comma" in error.msg:
        return "there is a comma before the closing bracket"
    if at in ("/", "#"):
        return "it has no comments"
    return "text needs straight double quotes" if at in tuple("'\u2018\u201c\u201e") else error.msg
