"""Runs of plainly written terms, rows, bounds and names, read as arrays.

Nearly all of a large LP file is such runs. Each method reads one if it is long enough, and says whether it did. It
leaves the run's last phrase to the full grammar, because what follows may change its meaning.
"""

from functools import cached_property
from itertools import repeat
from math import inf

import numpy as np

from ..support.arrays import Floats
from .draft import ModelDraft
from .lp_tokens import Tokens
from .lp_words import ABOVE, BELOW, LABEL, NAME, NUMBER, SIGNED_NAME, TERM_STARTS, LpWords, among
from .words import Indices, pairs

_SHORTEST = 40  # words; fewer are read sooner one by one


class PlainRuns:
    def __init__(self, text: str, tokens: Tokens, draft: ModelDraft) -> None:
        self._source, self._tokens, self._draft = text, tokens, draft

    @cached_property
    def _text(self) -> LpWords:
        """Not before it is needed, so that a long file of another kind is refused at once."""
        return LpWords(self._source)

    @cached_property
    def _column(self) -> Indices:
        """Of each spelling that has been met as a variable."""
        return np.full(len(self._text.words.spellings), -1, np.int32)

    def terms(self, terms: dict[int, float]) -> bool:
        """Add the signed terms that come next to `terms`."""
        begin, end = self._run(self._text.term_breaks, TERM_STARTS)
        if begin == end or not len(places := self._variables(begin, end)[:-1]):
            return False
        column, index = np.unique(self._columns(places), return_inverse=True)
        more = dict(pairs(column, np.bincount(index, self._coefficients(places))))
        more |= {column: terms[column] + more[column] for column in terms.keys() & more.keys()}
        terms |= more
        return self._skip_to(places[-1] + 1)

    def rows(self, lines: list[int]) -> bool:
        """Rows of the form `name: terms <= number`. Each one's line is added to `lines`."""
        text, draft = self._text, self._draft
        begin, end = self._run(text.row_breaks, (LABEL,))
        if begin == end or len(labels := begin + np.flatnonzero(text.kind[begin:end] == LABEL)) < 2:
            return False
        places, sense, side = self._variables(begin, labels[-1]), text.kind[labels[1:] - 2], text.value(labels[1:] - 1)
        row = np.repeat(len(draft.row_names) + np.arange(len(side)), np.diff(np.searchsorted(places, labels)))
        draft.add_entries(row, self._columns(places), self._coefficients(places))
        draft.row_names += " ".join(text.words.spelt(text.words.word[labels[:-1]])).replace(":", "").split()
        draft.row_lower += np.where(sense == BELOW, -inf, side).tolist()
        draft.row_upper += np.where(sense == ABOVE, inf, side).tolist()
        lines += text.words.lines(labels[:-1]).tolist()
        return self._skip_to(labels[-1])

    def bounds(self, stray: dict[str, int]) -> bool:
        """One to a line, and no upper bound below 0. Variables that are new are added to `stray`, with their lines."""
        first, breaks, variables, lower, upper = self._text.bounds
        place = self._text.place_of(self._tokens.now.start)
        if place is None or (begin := int(first.searchsorted(np.int32(place)))) == len(first) or first[begin] != place:
            return False
        if first[last := _next(breaks, begin) - 1] - place < _SHORTEST:
            return False
        column = self._declared(variables[begin:last], stray)
        for limits, limit in (self._draft.lower, lower[begin:last]), (self._draft.upper, upper[begin:last]):
            limits.update(pairs(column[~np.isnan(limit)], limit[~np.isnan(limit)]))
        return self._skip_to(first[last])

    def names(self, stray: dict[str, int]) -> dict[int, int]:
        """A list of variables, as columns with their lines. Those that are new are added to `stray`."""
        begin, end = self._run(self._text.name_breaks, (NAME,))
        if begin == end:
            return {}
        listed = pairs(self._declared(places := np.arange(begin, end), stray), self._text.words.lines(places))
        self._skip_to(end)
        return dict(listed)

    def _run(self, breaks: Indices, openers: tuple[int, ...]) -> tuple[int, int]:
        """The places of its first word and after its last. They are equal if it is too short."""
        begin = self._text.place_of(self._tokens.now.start)
        if begin is None or int(self._text.kind[begin]) not in openers:
            return 0, 0
        return (begin, end) if (end := _next(breaks, begin)) - begin >= _SHORTEST else (0, 0)

    def _skip_to(self, place: int) -> bool:
        self._tokens.jump(int(self._text.ends[place - 1]))
        return True

    def _variables(self, begin: int, end: int) -> Indices:
        return begin + np.flatnonzero(among(self._text.kind[begin:end], NAME, SIGNED_NAME))

    def _coefficients(self, places: Indices) -> Floats:
        kind, value = self._text.kind, self._text.value
        factor, sign = kind[places] == NAME, kind[places - 1] == NUMBER
        return value(places - factor) * np.where(factor & sign, value(places - 1 - (factor & sign)), 1.0)

    def _columns(self, places: Indices) -> Indices:
        """Of the variables there. Those that are new get theirs in order."""
        words, columns = self._text.words, self._draft.columns
        word = words.word[places]
        unmet = word[self._column[word] < 0]
        unmet = unmet[np.sort(np.unique(unmet, return_index=True)[1])]
        names = map(str.lstrip, words.spelt(unmet), repeat("+-"))
        self._column[unmet] = np.fromiter(map(columns.setdefault, names, iter(columns.__len__, None)), np.int32)
        return self._column[word]

    def _declared(self, places: Indices, stray: dict[str, int]) -> Indices:
        words, known = self._text.words, len(self._draft.columns)
        column = self._columns(places)
        new = places[column >= known][np.unique(column[column >= known], return_index=True)[1]]
        stray.update(zip(words.spelt(words.word[new]), words.lines(new).tolist(), strict=True))
        return column


def _next(breaks: Indices, place: int) -> int:
    return int(breaks[breaks.searchsorted(place, "right")])
