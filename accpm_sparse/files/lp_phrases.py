"""The phrases of an LP file: labels, sums of terms, limits and comparisons."""

from ..support.errors import shown
from .draft import LineError, ModelDraft, Spellings
from .lp_plain import PlainRuns
from .lp_tokens import GLUED, LEADING_NUMBER, NAME, NUMBER, SENSE, SIGN, Tokens

_INFINITY = ("inf", "infinity")

Terms = dict[int, float]  # coefficients by column


class Phrases:
    """Each method takes one phrase from `tokens`. A variable that is new gets a column of the draft."""

    def __init__(self, text: str, draft: ModelDraft) -> None:
        self.draft, self.numbers, self.tokens = draft, Spellings(), Tokens(text, draft.columns)
        self.plain = PlainRuns(text, self.tokens, draft)

    def label(self) -> str:
        """The name before a colon, or nothing. Some writers leave a minus in it."""
        tokens = self.tokens
        parts = 1
        while parts < 4 and _touch(tokens, parts) and tokens.ahead(parts).text != ":":
            parts += 1
        if tokens.now.kind not in (NAME, NUMBER, GLUED) or tokens.ahead(parts).text != ":":
            return ""
        name = "".join(tokens.take().text for _ in range(parts))
        tokens.take()
        return name

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.now.kind == SIGN:
            sign *= 1.0 if self.tokens.take().text == "+" else -1.0
        return sign

    def sum(self) -> tuple[Terms, float]:
        """Terms and their constant."""
        tokens, terms, constant = self.tokens, Terms(), 0.0
        while True:
            value, name = self._sign(), None
            if tokens.now.kind == NUMBER:
                value *= self.numbers[tokens.take().text]
                if tokens.skip("*") or self._variable_follows():
                    name = self.name()
            elif tokens.now.kind == GLUED and tokens.now.text not in self.draft.columns:
                word = tokens.take().text
                cut = LEADING_NUMBER.match(word).end()  # type: ignore[union-attr]
                value, name = value * self.numbers[word[:cut]], word[cut:]
            else:
                name = self.name()
            if name is None:
                constant += value
            else:
                column = self.column(name)
                terms[column] = terms.get(column, 0.0) + value
            while tokens.now.kind == SIGN and self.plain.terms(terms):
                pass
            if tokens.now.kind != SIGN:
                return terms, constant

    def _variable_follows(self) -> bool:
        tokens = self.tokens
        if tokens.now.kind not in (NAME, GLUED) or tokens.at_label():
            return False
        return not (keyword := tokens.keyword()) or (tokens.now.line == tokens.last.line and " " not in keyword)

    def name(self) -> str:
        if self.tokens.now.kind not in (NAME, GLUED):
            raise self.tokens.expected("a variable")
        return self.tokens.take().text

    def column(self, name: str) -> int:
        columns = self.draft.columns
        if name not in columns:
            if name.count("(") != name.count(")") or name[0] == "(":
                raise ValueError(f"{shown(name)} is not a variable; brackets cannot group terms")
            if name.lower() in (*_INFINITY, "nan"):
                raise ValueError(f"expected a finite number or a variable, found {shown(name)}")
            columns[name] = len(columns)
        return columns[name]

    def sense(self) -> int:
        """1 for ≤, 0 for = and -1 for ≥."""
        if self.tokens.now.kind != SENSE:
            raise self.tokens.expected("+, -, <=, >= or =")
        text = self.tokens.take().text
        return ("<" in text or text == "\u2264") - (">" in text or text == "\u2265")

    def limit(self) -> float:
        sign, tokens = self._sign(), self.tokens
        if tokens.now.kind != NUMBER and tokens.now.text.lower() not in _INFINITY:
            raise tokens.expected("a number")
        return sign * float(tokens.take().text)

    def limit_comes_first(self) -> bool:
        tokens = self.tokens
        at = int(tokens.now.kind == SIGN)
        first = tokens.ahead(at) if at else tokens.now
        return (first.kind == NUMBER or first.text.lower() in _INFINITY) and tokens.ahead(at + 1).kind == SENSE

    def comparison(self) -> tuple[Terms, float, list[tuple[int, float]]]:
        """Terms, their constant, and one or two limits on their sum, each with its sense."""
        tokens = self.tokens
        if not self.limit_comes_first():
            terms, constant = self.sum() if tokens.now.kind != SENSE else (Terms(), 0.0)
            return terms, constant, [(self.sense(), self.limit())]
        limit, sense = self.limit(), self.sense()
        at = int(tokens.now.kind == SIGN)
        first, after = tokens.ahead(at) if at else tokens.now, tokens.ahead(at + 1)
        if first.kind == NUMBER and after.line > first.line:
            return Terms(), limit, [(sense, self.limit())]
        terms, constant = self.sum()
        return terms, constant, self.second_limit(sense, limit)

    def second_limit(self, sense: int, limit: float) -> list[tuple[int, float]]:
        """The limits of `limit sense terms`, and of what may follow."""
        if self.tokens.now.kind != SENSE:
            return [(-sense, limit)]
        if self.sense() != sense or not sense:
            raise LineError(self.tokens.last.line, "two limits need <= twice or >= twice")
        return [(-sense, limit), (sense, self.limit())]


def _touch(tokens: Tokens, steps: int) -> bool:
    """Whether that token follows the one before it without a blank, and could be part of a label."""
    before, token = tokens.ahead(steps - 1) if steps > 1 else tokens.now, tokens.ahead(steps)
    return token.kind != SENSE and (token.line, token.column) == (before.line, before.column + len(before.text))
