"""Numbers for the spellings of a long text's words, from a compiled hash table. A dict is several times slower."""

from typing import Any

import numpy as np

from ..support.arrays import Ints
from ..support.jit import hot_kernel

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # unsigned, because the compiler assumes that no signed product overflows
_BLANK = ord(" ")


class Vocabulary:
    """Spellings are numbered in the order in which they come."""

    def __init__(self, expected: int) -> None:
        self._count, self._letters, self._start = 0, np.zeros(0, np.uint8), np.zeros(1, np.int64)
        self._make_room(expected)

    def numbers(self, letters: Any, begin: Ints, end: Ints) -> Any:
        """Of the words that lie at these places in UTF-8 `letters`."""
        if (used := self._start[self._count]) + len(letters) >= len(self._letters):
            known, self._letters = self._letters[:used], np.empty(4 * (used + len(letters)), np.uint8)
            self._letters[:used] = known
        if self._count + len(begin) >= len(self._start):
            self._make_room(2 * (self._count + len(begin)))
        word = np.empty(len(begin), np.int64)
        self._count = _number(letters, begin, end, word, self._slots, self._letters, self._start, self._count)
        return word.astype(np.int32)

    def spellings(self) -> list[str]:
        return str(self._letters[: self._start[self._count]].data, errors="surrogatepass").split()

    def _make_room(self, spellings: int) -> None:
        begin, end = self._start[: self._count], self._start[1 : self._count + 1] - 1
        self._slots = np.zeros(2 << spellings.bit_length(), np.int64)
        self._start = np.zeros(len(self._slots) // 2, np.int64)
        _number(self._letters, begin, end, np.empty_like(end), self._slots, self._letters, self._start, 0)


@hot_kernel
def _number(letters: Any, begin: Ints, end: Ints, word: Ints, slots: Ints, known: Any, start: Ints, count: int) -> int:
    """Fills `word`, and returns the new count. A slot holds half of a hash above the spelling's number plus one."""
    last = len(slots) - 1
    for w in range(len(word)):
        mixed = np.uint64(0)
        for at in range(begin[w], end[w]):
            mixed = (mixed ^ np.uint64(letters[np.uint64(at)])) * _MIXER
        word[w] = (mixed ^ mixed >> np.uint64(29)) * _MIXER >> np.uint64(33)
    for w in range(len(word)):  # in a loop without branches, the waits for memory overlap
        word[w] |= (slots[word[w] & last] != 0) << 31
    for w in range(len(word)):
        mark, size = word[w] & 0x7FFFFFFF, end[w] - begin[w]
        slot = mark & last
        while slots[slot]:
            word[w] = (slots[slot] & 0xFFFFFFFF) - 1
            if slots[slot] >> 32 == mark and start[word[w] + 1] - start[word[w]] == size + 1:
                k = 0
                while k < size and known[start[word[w]] + k] == letters[begin[w] + k]:
                    k += 1
                if k == size:
                    break
            slot = (slot + 1) & last
        else:
            for k in range(size):
                known[start[count] + k] = letters[begin[w] + k]
            known[start[count] + size], start[count + 1] = _BLANK, start[count] + size + 1
            word[w], slots[slot], count = count, (mark << 32) + count + 1, count + 1
    return count
