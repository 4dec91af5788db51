"""The words, numbers and operators of an LP file, and which of the words are keywords."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from ..errors import shown
from .draft import LineError, lines_of

NAME, NUMBER, GLUED, SIGN, SENSE, OTHER, FINISH = "name", "number", "glued", "sign", "sense", "other", "finish"

_LETTER = r"[^\s+\-*^<>=:\[\]\u2264\u2265\u2212]"
_REST = rf"(?:\([^\s()<>=]*\)|{_LETTER}|\[(?:[^\s\[\]]|\[[^\s\[\]]*\])*\])*+"  # x[a-b,1] is one name, as is x(-1)
_NUMBER = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_TOKEN = re.compile(
    rf"(?P<other><?-+>)|(?P<sign>[-+\u2212])|(?P<sense>[<>=]=|=[<>]|[<>=\u2264\u2265])"
    rf"|(?P<number>{_NUMBER}(?![^\W\d]))|(?P<glued>{_NUMBER}{_REST})|(?P<name>(?![,./]){_LETTER}{_REST})|\S"
)
LEADING_NUMBER = re.compile(_NUMBER)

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
_FIRST_WORDS = {keyword.split()[0] for keyword in KEYWORDS}
_LOOK_AHEAD = 4


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    column: int


class Tokens:
    """A cursor. `now` is the token that comes next, and `last` the one just taken."""

    def __init__(self, text: str, variables: Container[str]) -> None:
        self._lines, self._variables = _tokens_by_line(text), variables
        self._waiting: list[Token] = []  # in reverse
        self.last = self.now = Token(FINISH, "", 0, 0)
        self.take()

    def take(self) -> Token:
        while len(self._waiting) <= _LOOK_AHEAD:
            self._waiting[:0] = next(self._lines)[::-1]
        self.last, self.now = self.now, self._waiting.pop()
        return self.last

    def ahead(self, steps: int = 1) -> Token:
        return self._waiting[-steps]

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
        if word not in _FIRST_WORDS or after.text == ":":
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


def _tokens_by_line(text: str) -> Iterator[list[Token]]:
    number = 0
    for number, line in enumerate(lines_of(text), 1):
        found = _TOKEN.finditer(line.partition("\\")[0])
        yield [Token(each.lastgroup or OTHER, each[0], number, each.start()) for each in found]
    while True:
        yield [Token(FINISH, "", number, 0)]
