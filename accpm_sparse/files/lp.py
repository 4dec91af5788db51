"""Reading CPLEX's LP format and its dialects. docs/files.md lists what is decided where they disagree."""

import re
from math import inf

from ..support.errors import shown
from .draft import Indicator, LineError, ModelDraft, OrderedSet, check_limits, unused
from .lp_phrases import Phrases
from .lp_tokens import FINISH, KEYWORDS, NUMBER, SENSE, SIGN

_LP_SOLVE = re.compile(r"^[ \t]*(/\*|//|(min|max)(imi[sz]e)?[ \t]*:[^;]*;[ \t]*(/[/*].*)?$)", re.I | re.M)


def read_lp(text: str) -> ModelDraft:
    try:
        return _LpReader(text).read()
    except LineError:
        if found := _LP_SOLVE.search(text, 0, 10_000):
            cause = "this is lp_solve's LP format, and CPLEX's is needed; `lp_solve -parse FILE -wfmps OUT` writes MPS"
            raise LineError(text.count("\n", 0, found.start()) + 1, cause) from None
        raise


class _LpReader:
    def __init__(self, text: str) -> None:
        self.draft = ModelDraft()
        self.phrases = Phrases(text, self.draft)
        self.tokens, self.plain = self.phrases.tokens, self.phrases.plain
        self.row_lines: list[int] = []
        self.stray: dict[str, int] = {}  # variables that no row, set or objective has, and their lines
        self.binaries: dict[int, int] = {}  # their lines
        self.negative: dict[int, int] = {}  # columns with a negative upper bound, and its line

    def read(self) -> ModelDraft:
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
        self.phrases.label()
        if not tokens.keyword() or (tokens.now.line == tokens.last.line and tokens.last.text == ":"):
            draft.cost, draft.offset = self.phrases.sum()

    def _declared(self) -> int:
        """A variable that is given a bound or a type."""
        if (name := self.phrases.name()) not in self.draft.columns:
            self.stray[name] = self.tokens.last.line
        return self.phrases.column(name)

    def _row(self) -> None:
        tokens, draft, line = self.tokens, self.draft, self.tokens.now.line
        if self.plain.rows(self.row_lines):
            return
        if self._at_set():
            return self._set()
        name, switch = self.phrases.label(), None
        if tokens.ahead().text == "=" and tokens.ahead(3).text.endswith("->"):
            column, _, value = self.phrases.column(self.phrases.name()), tokens.take(), self.phrases.limit()
            if tokens.take().text.startswith("<") or value not in (0, 1):
                raise LineError(line, "an indicator must have the form `b = 1 -> ...` or `b = 0 -> ...`")
            switch = column, int(value)
        terms, constant, limits = self.phrases.comparison()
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

    def _bound(self) -> None:
        tokens, draft, line = self.tokens, self.draft, self.tokens.now.line
        if self.plain.bounds(self.stray):
            return
        if self.phrases.limit_comes_first():
            limit, sense = self.phrases.limit(), self.phrases.sense()
            column, name = self._declared(), tokens.last.text
            limits = self.phrases.second_limit(sense, limit)
        else:
            column, name = self._declared(), tokens.last.text
            if tokens.now.kind != SENSE and tokens.now.text.lower() != "free":
                raise tokens.expected("<=, >=, = or free")
            limits = [(-1, -inf), (1, inf)] if tokens.skip("free") else [(self.phrases.sense(), self.phrases.limit())]
        for sense, limit in limits:
            check_limits(line, name, limit if sense <= 0 else 0.0, limit if sense >= 0 else 0.0)
            if sense <= 0:
                draft.lower[column] = limit
            if sense >= 0:
                draft.upper[column] = limit
                if limit < 0:
                    self.negative[column] = line

    def _integer(self, binary: bool) -> None:
        listed = self.plain.names(self.stray) or {self._declared(): self.tokens.last.line}
        self.draft.integer.update(listed)
        if binary:
            self.binaries.update(listed)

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
        name = self.phrases.label() if tokens.ahead(2).text != ":" else ""
        found = OrderedSet(line, name, int(tokens.take().text[1]), {})
        tokens.take()
        tokens.take()
        while tokens.at_label() and tokens.ahead(2).kind in (NUMBER, SIGN) and tokens.ahead(2).line == tokens.now.line:
            if tokens.now.line > line and tokens.ahead(3).line == tokens.now.line and tokens.ahead(4).text != ":":
                if tokens.ahead(2).kind == NUMBER or tokens.ahead(3).kind != NUMBER:
                    break  # a row that begins with a coefficient
            member = self.phrases.name()
            self.stray.pop(member, None)
            if (column := self.phrases.column(member)) in found.weights:
                raise LineError(tokens.last.line, f"{shown(member)} is in this set twice")
            tokens.take()
            found.weights[column] = self.phrases.limit()
        self.draft.sets.append(found)

    def _name_rows(self) -> None:
        names, taken, seen = self.draft.row_names, set(self.draft.row_names), set[str]()
        for row, name in enumerate(names if "" in taken or len(taken) < len(names) else ()):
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
