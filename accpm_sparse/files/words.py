"""A text as an array of numbered words, so that a reader handles each spelling once, and no word by itself."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count, repeat
from typing import Any, NamedTuple

import numpy as np

from .vocabulary import Vocabulary

Indices = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]  # as narrow as they can be, which saves memory

UNKNOWN = -9  # in place of what a word stands for
_LONG = 200_000  # characters that repay loading the kernel
_PIECE = 1 << 17  # characters at a time, whose arrays then stay in the processor's cache
_PER_SPELLING = 150  # characters of a typical model
_BLANK, _RARE_BLANKS = re.compile(r"[^\S\n]"), "\v\f\r\x1c\x1d\x1e\x1f"
_SPACE, _TAB, _BREAK = b" \t\n"


class Words(NamedTuple):
    """Those that `str.split` finds. Lines are counted from 0, and a last one has no words."""

    word: Indices  # the number of each one's spelling
    spellings: Any  # an array of str
    first: Indices  # of each line's words
    start: Indices  # of each line in the text
    lead: Indices  # the ASCII code of each line's first character

    def spelt(self, words: Indices) -> list[str]:
        found: list[str] = self.spellings[words].tolist()
        return found

    def each(self, words: Indices, meanings: Callable[[list[str]], Iterable[Any]], kind: type) -> Any:
        """What the words mean. `meanings` is asked about each spelling once."""
        used = np.zeros(len(self.spellings), np.bool_)
        meaning: Any = np.empty(len(used), kind)
        used[words] = True
        meaning[used] = np.fromiter(meanings(self.spellings[used].tolist()), kind)
        return meaning[words]

    def looked_up(self, words: Indices, table: Mapping[str, int]) -> Indices:
        found: Indices = self.each(words, lambda spelt: map(table.get, spelt, repeat(UNKNOWN)), np.int32)
        return found

    def lines(self, places: Any) -> Indices:
        """Of the words at these places, as an editor counts them."""
        return np.searchsorted(self.first, places, "right")


def words_of(text: str) -> Words:
    compiled = len(text) > _LONG
    vocabulary = Vocabulary(len(text) // _PER_SPELLING) if compiled else None
    numbers, firsts, starts, leads, words = [], [], [], [], 0
    for place, piece in _pieces(text):
        begin, end = _edges(letters := _letters(piece, "ascii"))
        start = np.append(0, np.flatnonzero(letters[:-1] == _BREAK) + 1)
        firsts.append((words + np.searchsorted(begin, start)).astype(np.int32))
        starts.append((place + start).astype(np.int32))
        leads.append(letters[start])
        words += len(begin)
        if vocabulary and not piece.isascii():
            begin, end = _edges(letters := _letters(piece, "utf-8"))
        if vocabulary:
            numbers.append(vocabulary.numbers(letters, begin, end))
    word, spellings = (np.concatenate(numbers), vocabulary.spellings()) if vocabulary else _by_dict(text.split())
    by_line = [
        np.concatenate((*parts, np.array([last], parts[0].dtype)))
        for parts, last in ((firsts, words), (starts, len(text)), (leads, 0))
    ]
    return Words(word, np.fromiter(spellings, object, len(spellings)), *by_line)


def word_ends(text: str) -> Indices:
    """The place after each word."""
    ends = [(place + _edges(_letters(piece, "ascii"))[1]).astype(np.int32) for place, piece in _pieces(text)]
    return np.concatenate(ends)


def _by_dict(split: list[str]) -> tuple[Indices, list[str]]:
    numbered = dict(zip(dict.fromkeys(split), count()))
    return np.fromiter(map(numbered.__getitem__, split), np.int32, len(split)), list(numbered)


def _pieces(text: str) -> Iterator[tuple[int, str]]:
    """Whole lines and their place, at least one. Their only blanks are spaces, tabs and line breaks."""
    start = 0
    while start < max(len(text), 1):
        piece = text[start : text.find("\n", start + _PIECE) + 1 or len(text)] or "\n"
        rare = not piece.isascii() or any(blank in piece for blank in _RARE_BLANKS)
        yield start, _BLANK.sub(" ", piece) if rare else piece
        start += len(piece)


def _letters(piece: str, encoding: str) -> Any:
    """In ASCII, any other character becomes one question mark."""
    return np.frombuffer(bytearray(piece, encoding, "replace" if encoding == "ascii" else "surrogatepass"), np.uint8)


def _edges(letters: Any) -> tuple[Any, Any]:
    """Where the words begin and end."""
    inside = np.zeros(len(letters) + 2, np.bool_)
    inside[1:-1] = (letters != _SPACE) & (letters != _BREAK) & (letters != _TAB)
    edges = np.flatnonzero(inside[1:] != inside[:-1])
    return edges[::2].copy(), edges[1::2].copy()


def pairs(first: Any, second: Any) -> Iterator[tuple[Any, Any]]:
    return zip(first.tolist(), second.tolist(), strict=True)
