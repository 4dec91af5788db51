"""What each word of an LP file is by its spelling alone, and where plainly written terms, rows and bounds break off."""

import re
from functools import cached_property
from operator import attrgetter

import numpy as np

from ..models.model import INFINITE
from ..support.arrays import Floats, Mask
from .lp_tokens import FIRST_WORDS, NUMERAL
from .words import Indices, word_ends, words_of

_COMMENT = re.compile(r"\\.*")
_NAME = r"[A-Za-z_](?:[\w.#;,]++|\([\w.,]*+\)|\[[\w.,]*+\])*+"
_SHAPES = _NAME, f"{_NAME}:", NUMERAL, f"[-+]{NUMERAL}", f"[-+]{_NAME}", "[-+]", "<=", ">=", "=", ".*"
_SHAPE = re.compile("|".join(f"({shape})" for shape in _SHAPES))
NAME, LABEL, NUMBER, SIGNED_NUMBER, SIGNED_NAME, SIGN, BELOW, ABOVE, EQUAL, OTHER, HUGE, FREE, SIDE = range(1, 14)

# What looks like a name, in any case of letters, but may be none.
_RESERVED = {sign + word: OTHER for sign in ("", "+", "-") for word in (*FIRST_WORDS, "nan", "free")}
_RESERVED |= {sign + word: HUGE for sign in ("", "+", "-") for word in ("inf", "infinity")} | {"free": FREE}

SENSES, TERM_STARTS = (BELOW, ABOVE, EQUAL), (SIGN, SIGNED_NUMBER, SIGNED_NAME)
_NEXT = {  # in rows of the form `name: terms <= number`
    (LABEL,): (NAME, NUMBER, *TERM_STARTS),
    (SIGN,): (NAME, NUMBER),
    (NUMBER, SIGNED_NUMBER): (NAME,),
    (NAME, SIGNED_NAME): (*TERM_STARTS, *SENSES),
    SENSES: (SIDE,),
    (SIDE,): (LABEL,),
}
_FOLLOWS = np.zeros((SIDE + 1, SIDE + 1), np.bool_)
for _before, _after in _NEXT.items():
    _FOLLOWS[np.ix_(_before, _after)] = True

_NONE = -1
_BOUNDS = {  # the shape of a line, and where it has the variable, the lower and the upper bound
    (NUMBER, BELOW, NAME, BELOW, NUMBER): (2, 0, 4),
    (NUMBER, BELOW, NAME): (2, 0, _NONE),
    (NAME, BELOW, NUMBER): (0, _NONE, 2),
    (NAME, ABOVE, NUMBER): (0, 2, _NONE),
    (NAME, EQUAL, NUMBER): (0, 2, 2),
    (NAME, FREE): (0, 1, 1),
}


class LpWords:
    """Each list of breaks has the places at which a run cannot go on, and last the end of the text."""

    def __init__(self, text: str) -> None:
        text = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
        self.words, self.ends = words_of(text), word_ends(text)
        spellings = self.words.spellings
        spelt = spellings.tolist()
        kind = np.fromiter(map(attrgetter("lastindex"), map(_SHAPE.fullmatch, spelt)), np.int8, len(spelt))
        named = np.flatnonzero((kind == NAME) | (kind == SIGNED_NAME))
        lowered = map(str.lower, spellings[named].tolist())
        kind[named] = np.fromiter(map(_RESERVED.get, lowered, kind[named].tolist()), np.int8)
        value, numeric = np.ones(len(kind)), np.isin(kind, (NUMBER, SIGNED_NUMBER, HUGE))
        value[numeric] = list(map(float, spellings[numeric].tolist()))
        signed = np.isin(kind, (SIGN, SIGNED_NAME))
        value[signed] = np.where(spellings[signed].astype("U1") == "-", -1.0, 1.0)
        kind[np.abs(value) >= INFINITE] = HUGE
        self._value, self.kind = value, np.append(kind[self.words.word], np.int8(OTHER))
        sides = np.flatnonzero(among(self.kind, *SENSES)) + 1
        self.kind[sides[among(self.kind[sides], NUMBER, SIGNED_NUMBER)]] = SIDE
        faulty = np.append(True, ~_FOLLOWS[self.kind[:-1], self.kind[1:]])
        self.row_breaks, self.term_breaks = np.flatnonzero(faulty), np.flatnonzero(faulty | among(self.kind, *SENSES))

    def place_of(self, start: int) -> int | None:
        """Of the word that begins there in the text."""
        place = int(self.ends.searchsorted(np.int32(start), "right"))
        begins = place < len(self.ends) and self.ends[place] - len(self.words.spellings[self.words.word[place]])
        return place if begins == start else None

    def value(self, places: Indices) -> Floats:
        """A number's own; or the sign of any other word."""
        return self._value[self.words.word[places]]

    @cached_property
    def name_breaks(self) -> Indices:
        other = self.kind != NAME
        return np.flatnonzero(other & np.append(True, ~other[:-1]))

    @cached_property
    def bounds(self) -> tuple[Indices, Indices, Indices, Floats, Floats]:
        """The lines that are plain bounds: their first words, the breaks among those lines, and what they say.

        That is the place of the variable, and its lower and upper bound or NaN.
        """
        first, size = self.words.first[:-1], np.diff(self.words.first)
        kind = np.where(among(self.kind, SIGNED_NUMBER, HUGE, SIDE), NUMBER, self.kind)
        at = np.full((len(first), 3), _NONE, np.int8)
        for shape, places in _BOUNDS.items():
            lines = np.flatnonzero(size == len(shape))
            for k, wanted in enumerate(shape):
                lines = lines[kind[first[lines] + k] == wanted]
            at[lines] = places
        first, size, (variable, *limits) = first[at[:, 0] >= 0], size[at[:, 0] >= 0], at[at[:, 0] >= 0].T
        lower, upper = (np.where(place == _NONE, np.nan, self.value(first + np.maximum(place, 0))) for place in limits)
        lower[size == 2], upper[size == 2] = -np.inf, np.inf
        kept = ~((lower >= INFINITE) | (upper < 0))
        first, size = first[kept], size[kept]
        breaks = np.append(np.flatnonzero(first[1:] != (first + size)[:-1]) + 1, len(first))
        return first, breaks, first + variable[kept], lower[kept], upper[kept]


def among(kind: Indices, *wanted: int) -> Mask:
    found: Mask = np.logical_or.reduce([kind == one for one in wanted])
    return found
