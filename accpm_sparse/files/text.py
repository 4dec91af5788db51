"""Reading UTF-8 text, plain or gzipped, and JSON."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..support.errors import InputError, shown

LARGEST_TEXT = 1 << 30  # characters
_FREE_TEXT, _MOST_INFLATION = 1 << 24, 300  # real models compress about 10 to 1, and a bomb 1,000 to 1
_SMPS = ".cor", ".core", ".tim", ".time", ".sto", ".stoc", ".stoch"  # older than UTF-8, as comments show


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
    """With any line ends, and with or without a byte order mark. A comment of SMPS may have any bytes."""
    packed, errors = path.suffix.lower() == ".gz", "replace" if suffix(path) in _SMPS else "strict"
    try:
        if (size := path.stat().st_size) > LARGEST_TEXT:
            raise InputError(f"{path}: a text file may have {LARGEST_TEXT >> 20} MB; use HDF5 for larger instances")
        most = min(LARGEST_TEXT, _FREE_TEXT + _MOST_INFLATION * size) if packed else LARGEST_TEXT
        with (gzip.open if packed else open)(path, "rt", encoding="utf-8-sig", errors=errors) as file:
            text = file.read(most + 1)
    except UnicodeDecodeError as error:
        raise _not_utf8(path, error.object[max(error.start - 20, 0) : error.end + 10]) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if len(text) > most:
        raise InputError(f"{path}: it holds more than {most >> 20} MB of text, the limit for its size")
    if (null := text.find("\0")) >= 0:
        raise _not_utf8(path, text[max(null - 20, 0) : null + 10].encode())
    if errors == "replace" and "\ufffd" in text and (found := re.search("^(?![*]).*\ufffd.{0,10}", text, re.M)):
        raise _not_utf8(path, found[0][-30:].encode("ascii", "replace"))
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _not_utf8(path: Path, near: bytes) -> InputError:
    return InputError(f"{path}: this is not UTF-8 text, near {shown(near)[1:]}; save it as UTF-8")


def parse_json(text: str, path: Path) -> dict[str, Any]:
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
            f"{path}: line {error.lineno}, column {error.colno}: not valid JSON: {_json_fault(error)}"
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


def _json_fault(error: json.JSONDecodeError) -> str:
    """Plain words for the usual mistakes in hand-written JSON."""
    before, at = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 1]
    if (before == "," and at in ("]", "}")) or "trailing comma" in error.msg:
        return "there is a comma before the closing bracket"
    if at in ("/", "#"):
        return "it has no comments"
    return "text needs straight double quotes" if at in tuple("'\u2018\u201c\u201e") else error.msg
