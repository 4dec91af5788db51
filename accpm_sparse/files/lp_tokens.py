"""The words, numbers and operators of an LP file, and which of the words are keywords."""

import re
from collections import deque
from collections.abc import Container, Iterator
from itertools import islice, repeat
from typing import NamedTuple

from ..support.errors import shown
from .draft import LineError

NAME, NUMBER, GLUED, SIGN, SENSE, OTHER, FINISH = "name", "number", "glued", "sign", "sense", "other", "finish"

_LETTER = r"[^\s\\+\-*^<>=:\[\]\u2264\u2265\u2212]"
_REST = rf"(?:\([^\s\\()<>=]*\)|{_LETTER}|\[(?:[^\s\\\[\]]|\[[^\s\\\[\]]*\])*\])*+"  # x[a-b,1] is one name, as is x(-1)
NUMERAL = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_TOKEN = re.compile(
    rf"(?P<newline>\n)|(?P<comment>\\.*)|(?P<other><?-+>)|(?P<sign>[-+\u2212])|(?P<sense>[<>=]=|=[<>]|[<>=\u2264\u2265])"
    rf"|(?P<number>{NUMERAL}(?![^\W\d]))|(?P<glued>{NUMERAL}{_REST})|(?P<name>(?![,./]){_LETTER}{_REST})|\S"
)
LEADING_NUMBER = re.compile(NUMERAL)

_SECTIONS = {
    "minimize": "minimize minimise minimum min",
    "maximize": "maximize maximise maximum max",
    "rows": "subject_to such_that st s.t. st. s.t subjectto lazy_constraints user_cuts general_constraints",
    "bounds": "bounds bound",
    "integers": "generals general gen integers integer int",
    "binaries": "binaries binary bin",
    "semi-continuous": "semi semis",
    "sets": "sos sos1 sos2",
    "piecewise": "pwlobj pwl",
    "end": "end",
}
KEYWORDS = {word.replace("_", " "): section for section, words in _SECTIONS.items() for word in words.split()}
FIRST_WORDS = {keyword.split()[0] for keyword in KEYWORDS}
_LOOK_AHEAD = 4


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    column: int
    start: int  # in the text


class Tokens:
    """A cursor. `now` is the token that comes next, and `last` the one just taken."""

    def __init__(self, text: str, variables: Container[str]) -> None:
        self._text, self._variables = text, variables
        self.last = self.now = Token(FINISH, "", 1, 0, 0)
        self.jump(0)

    def jump(self, place: int) -> None:
        """Go on from that place in the text, where a word has just ended."""
        text = self._text
        line = self.now.line + text.count("\n", self.now.start, place)
        line_start = text.rfind("\n", self.now.start, place) + 1 or self.now.start - self.now.column
        alone = not text[line_start : line_start + 1].isspace() and text.find(" ", line_start, place) < 0
        self.now = Token(OTHER, "", line, 0 if alone else 1, place)
        self._coming = _tokens_from(text, place, line, line_start)
        self._waiting = deque(islice(self._coming, _LOOK_AHEAD))
        self.take()

    def take(self) -> Token:
        self._waiting.append(next(self._coming))
        self.last, self.now = self.now, self._waiting.popleft()
        return self.last

    def ahead(self, steps: int = 1) -> Token:
        return self._waiting[steps - 1]

    def skip(self, text: str) -> bool:
        """Take the next token if it is `text`."""
        return self.now.text.lower() == text and bool(self.take())

    def expected(self, what: str) -> LineError:
        if self.now.kind == FINISH:
            return LineError(self.now.line, "the file stops before its End")
        if self.now.text in ("[", "^", "*"):
            return LineError(self.now.line, "quadratic terms are not supported")
        return LineError(self.now.line, f"expected {what}, found {shown(self.now.text)}")

    def at_label(self) -> bool:
        return self.now.kind in (NAME, NUMBER, GLUED) and self.ahead().text == ":"

    def keyword(self, listing: bool = False) -> str | None:
        """The keyword that begins here, unless what surrounds the word shows it to be a name.

        `listing` says that a bare name could stand here, as under Generals.
        """
        now, after = self.now, self.ahead()
        word = now.text.lower()
        if word not in FIRST_WORDS or after.text == ":":
            return None
        if (pair := f"{word} {after.text.lower()}") in KEYWORDS and after.line == now.line:
            return pair
        if word not in KEYWORDS:
            return None
        if KEYWORDS[word] == "end":
            return word if after.kind == FINISH or (after.line > now.line and now.text not in self._variables) else None
        if word == "semi" and after.text == "-" and self.ahead(2).text.lower() == "continuous":
            return word
        if after.line == now.line and (after.kind == SENSE or after.text.lower() == "free"):
            return None
        if after.line == now.line and after.kind == SIGN and now.column > 0 and now.line > self.last.line:
            return None
        if now.text in self._variables:
            if listing and not now.column == 0 < self.last.column:
                return None
            if after.kind == SENSE or (after.kind == SIGN and after.line == now.line):
                return None
        return word

    def take_keyword(self, keyword: str) -> str:
        """Returns its section."""
        for _ in keyword.split():
            self.take()
        if keyword == "semi" and self.skip("-"):
            self.take()
        return KEYWORDS[keyword]


def _tokens_from(text: str, place: int, line: int, line_start: int) -> Iterator[Token]:
    last_line = line
    for found in _TOKEN.finditer(text, place):
        if found.lastgroup == "newline":
            line, line_start = line + 1, found.end()
        elif found.lastgroup != "comment":
            last_line = line
            yield Token(found.lastgroup or OTHER, found[0], line, found.start() - line_start, found.start())
    yield from repeat(Token(FINISH, "", last_line, 0, len(text)))
