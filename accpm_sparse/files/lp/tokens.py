"""The tokens of an LP file, with the values of its numbers and the spellings of its names."""

from itertools import islice, repeat

import numpy as np

from ...support.arrays import Mask
from ...support.errors import shown
from ..milp.parsed import LineError
from ..milp.spans import NEWLINE, UNKNOWN, Indices, Spans, bytes_of, numbering
from .keywords import FIRST_WORDS
from .scanner import (
    AT_LEAST,
    AT_MOST,
    FINISH,
    FREE,
    GLUED,
    INFINITY,
    KEYWORD,
    MINUS,
    NAME,
    NUMBER,
    OTHER,
    PLUS,
    TIMES,
    UNBALANCED,
    numeral_end,
    scan,
)

INDICATOR_FORM = "an indicator must have the form `b = 1 -> ...` or `b = 0 -> ...`"
_TYPESET = {"\u2264": "<", "\u2265": ">", "\u2212": "-"}
_RESERVED = dict.fromkeys(FIRST_WORDS, KEYWORD) | {"free": FREE, "inf": INFINITY, "infinity": INFINITY, "nan": OTHER}


class Tokens:
    """`value` is a number's own, and a name's coefficient. `spelling` numbers the names, as `spellings` lists them."""

    def __init__(self, text: str) -> None:
        for typeset, plain in _TYPESET.items():
            text = text.replace(typeset, plain)
        self.kind, start, end, self.line = scan(data := bytes_of(text))
        self.words, self.value = Spans(data, start, end), np.ones(len(start))
        numbers = np.flatnonzero(self.kind == NUMBER)
        self.value[numbers] = self.words.numbers(numbers)
        self.spelling, self.spellings = np.full(len(start), UNKNOWN, np.int32), numbering()
        self._kind_of_spelling = np.zeros(0, np.uint8)
        names = np.flatnonzero(self.kind == NAME)
        self.possible_keywords = self.name(names, self.words, names)

    def name(self, tokens: Indices, source: Spans, words: Indices) -> Indices:
        """Make names of these tokens, spelt as those words of `source`. Returns the ones that could be keywords."""
        self.spelling[tokens] = spelling = source.mapped(words, self.spellings.__getitem__)
        new = list(islice(self.spellings, len(self._kind_of_spelling), None))
        kinds = np.fromiter(map(_RESERVED.get, map(str.lower, new), repeat(NAME)), np.uint8, len(new))
        bracketed = (k for k, name in enumerate(new) if "(" in name or ")" in name)
        kinds[[k for k in bracketed if new[k].count("(") != new[k].count(")")]] = UNBALANCED
        self._kind_of_spelling = np.append(self._kind_of_spelling, kinds)
        kind = self._kind_of_spelling[spelling]
        self.kind[tokens] = np.where(kind == KEYWORD, NAME, kind)
        self.value[tokens[kind == INFINITY]] = np.inf
        return tokens[kind == KEYWORD]

    def settle_glued(self, in_sums: Mask) -> None:
        """`2x` is twice x where a term begins; unless it has been met as a name, as it is after a coefficient."""
        if not len(glued := np.flatnonzero(self.kind == GLUED)):
            return
        words, before = self.words, self.kind[glued - 1]
        after_number = (before == NUMBER) & ((self.line[glued - 1] == self.line[glued]) | ~self.after_sense(glued - 1))
        whole = ~in_sums[glued] | after_number | (before == TIMES)
        spelling = words.mapped(glued, numbering().__getitem__)
        first_as_name = np.full(len(glued), len(self.kind))
        np.minimum.at(first_as_name, spelling[whole], glued[whole])
        split = glued < first_as_name[spelling]
        cut = words.start[glued]
        cut[split] = [numeral_end(words.data, start) for start in cut[split].tolist()]
        self.value[glued[split]] = Spans(words.data, words.start[glued], cut).numbers(np.flatnonzero(split))
        self.name(glued, Spans(words.data, cut, words.end[glued]), np.arange(len(glued)))
        self.kind[glued[self.kind[glued] == INFINITY]] = OTHER

    def after_sense(self, tokens: Indices) -> Mask:
        """Whether each comes after a comparison, and perhaps a sign."""
        before = self.kind[tokens - 1]
        before = np.where((before == PLUS) | (before == MINUS), self.kind[tokens - 2], before)
        return (before >= AT_LEAST) & (before <= AT_MOST)

    def text(self, token: int) -> str:
        return self.words.text(token)

    def is_unindented(self, token: int) -> bool:
        return bool(self.words.data[self.words.start[token] - 1] == NEWLINE)

    def fault(self, token: int, cause: str) -> LineError:
        return LineError(int(self.line[token]), cause)

    def expected(self, token: int, what: str) -> LineError:
        text = self.text(token)
        if self.kind[token] == FINISH:
            return self.fault(token, "the file stops before its End")
        if self.kind[token] == UNBALANCED:
            return self.fault(token, f"{shown(text)} is not a variable; brackets cannot group terms")
        if text in ("[", "^", "*"):
            return self.fault(token, "quadratic terms are not supported")
        if text in ("<->", "<-->"):
            return self.fault(token, INDICATOR_FORM)
        return self.fault(token, f"expected {what}, found {shown(text)}")
