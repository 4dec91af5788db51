"""Runs of plainly written terms, rows, bounds and names, read without tokens.

Nearly all of a large LP file is such runs. Each function reads as far as it safely can, perhaps nothing, and leaves
whatever is unusual or wrong to the full grammar.
"""

import re
from collections.abc import Iterator
from math import inf

from ..models.model import INFINITE
from .draft import ModelDraft, Spellings
from .lp_tokens import FIRST_WORDS, NUMERAL, Tokens

_NAME = r"(?!(?i:inf|infinity|nan|subject|such|lazy|user|general)\s)[A-Za-z_](?:[\w.#;,]++|\([\w.,]*+\)|\[[\w.,]*+\])*+"
_TERM = rf"[ \t]*+(?:{NUMERAL}[ \t]++)?+{_NAME}(?=\s)"
_LIMIT = rf"[-+]?(?:{NUMERAL}|inf)"
_END = r"[ \t]*+(?=\n)"
_SIGNED_TERMS = re.compile(rf"(?:\s*+[-+]{_TERM}(?!\s*:)){{1,10000}}+")
_ROW = re.compile(rf"\s*+({_NAME}):(\s*+[-+]?{_TERM}(?:\s*+[-+]{_TERM})*+)\s*+([<>]?)=[ \t]*+({_LIMIT}){_END}")
_BOUND = re.compile(rf"\s*+(?:({_LIMIT}) <= )?({_NAME}) <= ({_LIMIT}){_END}")
_LINE = re.compile(r"\s*+([^\n]+)(?=\n)")
_PARTS = re.compile(r"([-+]?)[ \t]*+(?:([0-9.]\S*+)[ \t]++)?+(\S++)\s*+")


class PlainRuns:
    def __init__(self, text: str, tokens: Tokens, draft: ModelDraft, numbers: Spellings) -> None:
        self._text, self._tokens, self._draft, self._numbers = text, tokens, draft, numbers

    def terms(self, terms: dict[int, float]) -> bool:
        """Add the signed terms that come next to `terms`, and say whether there were any."""
        found = _SIGNED_TERMS.match(self._text, self._tokens.now.start)
        if not found or (more := self._sum(found[0])) is None:
            return False
        for column, value in more.items():
            terms[column] = terms.get(column, 0.0) + value
        self._tokens.jump(found.end())
        return True

    def rows(self, lines: list[int]) -> bool:
        """Rows of the form `name: terms <= number`. Each one's line is added to `lines`."""
        line, counted = self._tokens.now.line, self._tokens.now.start
        end = None
        for found in self._matches(_ROW):
            name, body, sense, side = found[1], found[2], found[3], float(found[4])
            if abs(side) >= INFINITE or (terms := self._sum(body)) is None:
                break
            self._draft.add_row(name, -inf if sense == "<" else side, inf if sense == ">" else side, terms)
            line, counted, end = line + self._text.count("\n", counted, found.start(1)), found.start(1), found.end()
            lines.append(line)
        return self._skip_to(end)

    def bounds(self) -> bool:
        """`number <= name <= number`, with or without the first part."""
        draft, end = self._draft, None
        for found in self._matches(_BOUND):
            column, upper = draft.columns.get(found[2]), float(found[3])
            if column is None or upper < 0 or float(found[1] or 0) >= INFINITE:
                break
            if found[1]:
                draft.lower[column] = float(found[1])
            draft.upper[column], end = upper, found.end()
        return self._skip_to(end)

    def names(self) -> list[tuple[int, int]]:
        """Whole lines of known variables, as columns, each with its line."""
        columns, listed = self._draft.columns, []
        line, counted, end = self._tokens.now.line, self._tokens.now.start, None
        for found in self._matches(_LINE):
            words = found[1].split()
            if not all(word in columns and word.lower() not in FIRST_WORDS for word in words):
                break
            line, counted = line + self._text.count("\n", counted, found.start(1)), found.start(1)
            listed += [(columns[word], line) for word in words]
            end = found.start(1) + len(found[1].rstrip())
        self._skip_to(end)
        return listed

    def _matches(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """One after another with nothing between them."""
        at = self._tokens.now.start
        while found := pattern.match(self._text, at):
            yield found
            at = found.end()

    def _skip_to(self, end: int | None) -> bool:
        if end is not None:
            self._tokens.jump(end)
        return end is not None

    def _sum(self, text: str) -> dict[int, float] | None:
        """None if a coefficient is too large."""
        terms: dict[int, float] = {}
        columns, numbers = self._draft.columns, self._numbers
        try:
            for sign, number, name in _PARTS.findall(text.lstrip()):
                column, value = columns.setdefault(name, len(columns)), numbers[number] if number else 1.0
                terms[column] = terms.get(column, 0.0) + (-value if sign == "-" else value)
        except ValueError:
            return None
        return terms
