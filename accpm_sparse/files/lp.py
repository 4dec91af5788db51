"""Reading CPLEX's LP format and its dialects. docs/files.md lists what is decided where they disagree."""

import re
from math import inf

from ..errors import shown
from .draft import Draft, Indicator, LineError, OrderedSet, Spellings, check_limits, unused
from .lp_tokens import FINISH, GLUED, KEYWORDS, LEADING_NUMBER, NAME, NUMBER, SENSE, SIGN, Tokens

_INFINITY = ("inf", "infinity")
_LP_SOLVE = re.compile(r"^[ \t]*(/\*|//|(min|max)(imi[sz]e)?[ \t]*:[^;]*;[ \t]*(/[/*].*)?$)", re.I | re.M)

Terms = dict[int, float]  # coefficients by column


def read_lp(text: str) -> Draft:
    try:
        return _Reader(text).read()
    except LineError:
        if found := _LP_SOLVE.search(text, 0, 10_000):
            cause = "this is lp_solve's LP format, and CPLEX's is needed; `lp_solve -parse FILE -wfmps OUT` writes MPS"
            raise LineError(text.count("\n", 0, found.start()) + 1, cause) from None
        raise


class _Reader:
    def __init__(self, text: str) -> None:
        self.draft, self.numbers = Draft(), Spellings()
        self.tokens = Tokens(text, self.draft.columns)
        self.row_lines: list[int] = []
        self.stray: dict[str, int] = {}  # variables that no row, set or objective has, and their lines
        self.binaries: dict[int, int] = {}  # their lines
        self.negative: dict[int, int] = {}  # columns with a negative upper bound, and its line

    def read(self) -> Draft:
        tokens = self.tokens
        statements = {"rows": self._row, "bounds": self._bound, "sets": self._set}
        try:
            self._objective()
            section = None
            while section != "end":
                if keyword := tokens.keyword(listing=section in ("integers", "binaries")):
                    section = tokens.take_keyword(keyword)
                    if section in ("minimize", "maximize"):
                        raise LineError(tokens.last.line, "there is a second objective")
                elif section in statements:
                    statements[section]()
                elif section in ("integers", "binaries"):
                    self._integer(section == "binaries")
                elif section is None or tokens.now.kind == FINISH:
                    raise tokens.expected("+, - or a section such as Subject To")
                else:
                    raise LineError(tokens.now.line, f"{section} variables are not supported")
        except LineError:
            raise
        except ValueError as error:
            raise LineError(tokens.last.line, str(error)) from None
        if tokens.now.kind != FINISH:
            raise tokens.expected("nothing after End")
        self._name_rows()
        self._settle_columns()
        return self.draft

    def _objective(self) -> None:
        tokens, draft = self.tokens, self.draft
        sense = KEYWORDS.get(tokens.now.text.lower())
        if sense not in ("minimize", "maximize"):
            raise tokens.expected("Minimize or Maximize")
        tokens.take()
        draft.maximize = sense == "maximize"
        if tokens.now.text.lower() == "multi" and tokens.ahead(2).text.lower() == "objectives":
            raise LineError(tokens.now.line, "several objectives with priorities are not supported")
        tokens.skip(":")
        self._label()
        if not tokens.keyword() or (tokens.now.line == tokens.last.line and tokens.last.text == ":"):
            draft.cost, draft.offset = self._sum()

    def _label(self) -> str:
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

    def _sum(self) -> tuple[Terms, float]:
        """Terms and their constant."""
        tokens, terms, constant = self.tokens, Terms(), 0.0
        while True:
            value, name = self._sign(), None
            if tokens.now.kind == NUMBER:
                value *= self.numbers[tokens.take().text]
                if tokens.skip("*") or self._variable_follows():
                    name = self._name()
            elif tokens.now.kind == GLUED and tokens.now.text not in self.draft.columns:
                word = tokens.take().text
                cut = LEADING_NUMBER.match(word).end()  # type: ignore[union-attr]
                value, name = value * self.numbers[word[:cut]], word[cut:]
            else:
                name = self._name()
            if name is None:
                constant += value
            else:
                column = self._column(name)
                terms[column] = terms.get(column, 0.0) + value
            if tokens.now.kind != SIGN:
                return terms, constant

    def _variable_follows(self) -> bool:
        tokens = self.tokens
        if tokens.now.kind not in (NAME, GLUED) or tokens.at_label():
            return False
        return not (keyword := tokens.keyword()) or (tokens.now.line == tokens.last.line and " " not in keyword)

    def _name(self) -> str:
        if self.tokens.now.kind not in (NAME, GLUED):
            raise self.tokens.expected("a variable")
        return self.tokens.take().text

    def _column(self, name: str) -> int:
        columns = self.draft.columns
        if name not in columns:
            if name.count("(") != name.count(")") or name[0] == "(":
                raise ValueError(f"{shown(name)} is not a variable; brackets cannot group terms")
            if name.lower() in (*_INFINITY, "nan"):
                raise ValueError(f"expected a finite number or a variable, found {shown(name)}")
            columns[name] = len(columns)
        return columns[name]

    def _declared(self) -> int:
        """A variable that is given a bound or a type."""
        if (name := self._name()) not in self.draft.columns:
            self.stray[name] = self.tokens.last.line
        return self._column(name)

    def _sense(self) -> int:
        """1 for ≤, 0 for = and -1 for ≥."""
        if self.tokens.now.kind != SENSE:
            raise self.tokens.expected("+, -, <=, >= or =")
        text = self.tokens.take().text
        return ("<" in text or text == "\u2264") - (">" in text or text == "\u2265")

    def _limit(self) -> float:
        sign, tokens = self._sign(), self.tokens
        if tokens.now.kind != NUMBER and tokens.now.text.lower() not in _INFINITY:
            raise tokens.expected("a number")
        return sign * float(tokens.take().text)

    def _limit_comes_first(self) -> bool:
        tokens = self.tokens
        at = int(tokens.now.kind == SIGN)
        first = tokens.ahead(at) if at else tokens.now
        return (first.kind == NUMBER or first.text.lower() in _INFINITY) and tokens.ahead(at + 1).kind == SENSE

    def _row(self) -> None:
        tokens, draft, line = self.tokens, self.draft, self.tokens.now.line
        if self._at_set():
            return self._set()
        name, switch = self._label(), None
        if tokens.ahead().text == "=" and tokens.ahead(3).text.endswith("->"):
            column, _, value = self._column(self._name()), tokens.take(), self._limit()
            if tokens.take().text.startswith("<") or value not in (0, 1):
                raise LineError(line, "an indicator must have the form `b = 1 -> ...` or `b = 0 -> ...`")
            switch = column, int(value)
        terms, constant, limits = self._comparison()
        if constant and terms:
            draft.note(line, "the row", "has a constant among its terms, which is moved to the other side")
        lower = max((limit - constant for sense, limit in limits if sense <= 0), default=-inf)
        upper = min((limit - constant for sense, limit in limits if sense >= 0), default=inf)
        check_limits(line, name or "the row", lower, upper)
        if tokens.now.line == tokens.last.line and not (tokens.at_label() or tokens.keyword()):
            raise tokens.expected("the end of the row, with only a number on its right")
        row = draft.add_row(name, lower, upper, terms)
        self.row_lines.append(line)
        if switch:
            draft.indicators.append(Indicator(line, row, *switch))

    def _comparison(self) -> tuple[Terms, float, list[tuple[int, float]]]:
        """Terms, their constant, and one or two limits on their sum, each with its sense."""
        tokens = self.tokens
        if not self._limit_comes_first():
            terms, constant = self._sum() if tokens.now.kind != SENSE else (Terms(), 0.0)
            return terms, constant, [(self._sense(), self._limit())]
        limit, sense = self._limit(), self._sense()
        at = int(tokens.now.kind == SIGN)
        first, after = tokens.ahead(at) if at else tokens.now, tokens.ahead(at + 1)
        if first.kind == NUMBER and after.line > first.line:
            return Terms(), limit, [(sense, self._limit())]
        terms, constant = self._sum()
        return terms, constant, self._second_limit(sense, limit)

    def _second_limit(self, sense: int, limit: float) -> list[tuple[int, float]]:
        """The limits of `limit sense terms`, and of what may follow."""
        if self.tokens.now.kind != SENSE:
            return [(-sense, limit)]
        if self._sense() != sense or not sense:
            raise LineError(self.tokens.last.line, "two limits need <= twice or >= twice")
        return [(-sense, limit), (sense, self._limit())]

    def _bound(self) -> None:
        tokens, draft, line = self.tokens, self.draft, self.tokens.now.line
        if self._limit_comes_first():
            limit, sense = self._limit(), self._sense()
            column, name = self._declared(), tokens.last.text
            limits = self._second_limit(sense, limit)
        else:
            column, name = self._declared(), tokens.last.text
            if tokens.now.kind != SENSE and tokens.now.text.lower() != "free":
                raise tokens.expected("<=, >=, = or free")
            limits = [(-1, -inf), (1, inf)] if tokens.skip("free") else [(self._sense(), self._limit())]
        for sense, limit in limits:
            check_limits(line, name, limit if sense <= 0 else 0.0, limit if sense >= 0 else 0.0)
            if sense <= 0:
                draft.lower[column] = limit
            if sense >= 0:
                draft.upper[column] = limit
                if limit < 0:
                    self.negative[column] = line

    def _integer(self, binary: bool) -> None:
        self.draft.integer.add(column := self._declared())
        if binary:
            self.binaries[column] = self.tokens.last.line

    def _at_set(self) -> bool:
        tokens = self.tokens
        words = [tokens.now.text.upper(), *(tokens.ahead(steps).text.upper() for steps in (1, 2, 3, 4))]
        return any(
            words[at] in ("S1", "S2") and words[at + 1] == words[at + 2] == ":" for at in (0, 2 * (words[1] == ":"))
        )

    def _set(self) -> None:
        tokens, line = self.tokens, self.tokens.now.line
        if not self._at_set():
            raise tokens.expected("a set, as in `name: S1:: x:1 y:2`")
        name = self._label() if tokens.ahead(2).text != ":" else ""
        found = OrderedSet(line, name, int(tokens.take().text[1]), {})
        tokens.take()
        tokens.take()
        while tokens.at_label() and tokens.ahead(2).kind in (NUMBER, SIGN) and tokens.ahead(2).line == tokens.now.line:
            if tokens.now.line > line and tokens.ahead(3).line == tokens.now.line and tokens.ahead(4).text != ":":
                if tokens.ahead(2).kind == NUMBER or tokens.ahead(3).kind != NUMBER:
                    break  # a row that begins with a coefficient
            member = self._name()
            self.stray.pop(member, None)
            if (column := self._column(member)) in found.weights:
                raise LineError(tokens.last.line, f"{shown(member)} is in this set twice")
            tokens.take()
            found.weights[column] = self._limit()
        self.draft.sets.append(found)

    def _name_rows(self) -> None:
        names, taken, seen = self.draft.row_names, set(self.draft.row_names), set[str]()
        for row, name in enumerate(names):
            if not name or name in seen:
                names[row] = unused(f"{name or 'r'}_{row}", taken)
                taken.add(names[row])
                if name:
                    self.draft.note(self.row_lines[row], shown(name), "names an earlier row, so this one gets a number")
            seen.add(name)

    def _settle_columns(self) -> None:
        draft, names = self.draft, list(self.draft.columns)
        for name, line in self.stray.items():
            draft.note(line, shown(name), "is in no row and not in the objective; is it misspelt?")
        for column, line in self.binaries.items():
            lower, upper = draft.lower.get(column, 0.0), draft.upper.get(column, 1.0)
            if -inf < lower < 0 or 1 < upper < inf:
                draft.note(line, shown(names[column]), "is binary, so its wider bounds are cut to 0 and 1")
            draft.lower[column], draft.upper[column] = max(lower, 0.0), min(upper, 1.0)
        for column, line in self.negative.items():
            if column not in draft.lower and draft.upper[column] < 0:
                draft.note(
                    line, shown(names[column]), "has a negative upper bound, and in LP files its lower one stays 0"
                )


def _touch(tokens: Tokens, steps: int) -> bool:
    """Whether that token follows the one before it without a blank, and could be part of a label."""
    before, token = tokens.ahead(steps - 1) if steps > 1 else tokens.now, tokens.ahead(steps)
    return token.kind != SENSE and (token.line, token.column) == (before.line, before.column + len(before.text))
