"""The words of a text as spans of its bytes. Strings are made a batch at a time, and only of the words asked for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count, repeat
from typing import Any

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.errors import InputError
from ...support.jit import kernel

UNKNOWN = -1  # in place of a word's number
NEWLINE, BLANK = b"\n "  # every byte up to the blank separates words
_BATCH = 1 << 14  # words whose strings stay in the processor's cache
_WIDE_BLANK = re.compile(r"[^\S\x00-\x7f]")

Bytes = np.ndarray[Any, np.dtype[np.uint8]]
Indices = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]  # mostly of 32 bits, which saves memory


def bytes_of(text: str) -> Bytes:
    """UTF-8 with ASCII blanks. Line breaks are added at the end, so a scanner may look two bytes ahead."""
    data = (text if text.isascii() else _WIDE_BLANK.sub(" ", text)).encode() + b"\n\n"
    if len(data) > np.iinfo(np.int32).max:
        raise InputError("the text has more than 2 GB; use HDF5 for larger instances")
    return np.frombuffer(data, np.uint8)


def numbering() -> dict[str, int]:
    """A dict that gives the next number to each new key that it is indexed with."""
    return defaultdict(count().__next__)


@dataclass(frozen=True)
class Spans:
    """Word k is data[start[k]:end[k]]. The methods take arrays of such k."""

    data: Bytes
    start: Indices
    end: Indices

    def text(self, word: int) -> str:
        return self.data[self.start[word] : self.end[word]].tobytes().decode()

    def texts(self, words: Indices) -> list[str]:
        return list(self._strings(words))

    def mapped(self, words: Indices, meaning: Callable[[str], Any], dtype: type = np.int32) -> Any:
        return np.fromiter(map(meaning, self._strings(words)), dtype, len(words))

    def looked_up(self, words: Indices, table: Mapping[str, int], spelling: Callable[[str], str] = str) -> Indices:
        """UNKNOWN for those that `table` lacks."""
        return np.fromiter(map(table.get, self._strings(words, spelling), repeat(UNKNOWN)), np.int32, len(words))

    def numbers(self, words: Indices) -> Floats:
        """NaN for a word that is no number. Fortran's D may stand for the E of an exponent."""
        try:
            return np.fromiter(map(float, self._strings(words, _as_python_numbers)), np.float64, len(words))
        except ValueError:
            return np.fromiter(map(_float_or_nan, self._strings(words, _as_python_numbers)), np.float64, len(words))

    def changes(self, words: Indices) -> Mask:
        """Whether each word differs from the one listed before it."""
        return _changes(self.data, self.start[words], self.end[words])

    def _strings(self, words: Indices, spelling: Callable[[str], str] = str) -> Iterator[str]:
        """`spelling` is applied to many words at once, which are joined by line breaks."""
        batches = (words[first : first + _BATCH] for first in range(0, len(words), _BATCH))
        joined = (_joined(self.data, self.start[batch], self.end[batch])[:-1].tobytes().decode() for batch in batches)
        return chain.from_iterable(spelling(text).split("\n") for text in joined)


def number_in(word: str) -> float:
    """As `Spans.numbers`, for one word."""
    return _float_or_nan(_as_python_numbers(word))


def _as_python_numbers(text: str) -> str:
    """Python would read 1_0 as ten, which no solver does."""
    return text.replace("D", "e").replace("d", "e").replace("\u2212", "-").replace("_", "?")


def _float_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


@kernel
def _joined(data: Bytes, start: Indices, end: Indices) -> Bytes:
    size = 0
    for word in range(len(start)):
        size += end[word] - start[word] + 1
    joined, filled = np.empty(size, np.uint8), 0
    for word in range(len(start)):
        for at in range(start[word], end[word]):
            joined[filled] = data[at]
            filled += 1
        joined[filled] = NEWLINE
        filled += 1
    return joined


@kernel
def _changes(data: Bytes, start: Indices, end: Indices) -> Mask:
    changes = np.empty(len(start), np.bool_)
    for word in range(len(start)):
        size, same = end[word] - start[word], 0
        if word > 0 and size == end[word - 1] - start[word - 1]:
            while same < size and data[start[word] + same] == data[start[word - 1] + same]:
                same += 1
        changes[word] = same < size
    return changes
