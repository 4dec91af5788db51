"""Indicator constraints and special ordered sets, rewritten as linear rows."""

from collections.abc import Mapping
from math import fsum, inf, isfinite
from typing import NamedTuple

import numpy as np

from ..models.model import Model
from ..support.arrays import Floats, Ints, Solution
from ..support.errors import shown
from ..support.linear import Linear
from .draft import Indicator, LineError, ModelDraft, OrderedSet, unused
from .implied import implied_bounds

_LARGEST_M = 1e15  # beyond this, adding M to a row's side loses the side


class Choice(NamedTuple):
    """Binary `first + k` lets members k to k + width - 1 be nonzero."""

    members: Ints
    width: int
    first: int


class Reformulated(Model):
    """A model that ends in binaries which the user never wrote. Solutions do without them."""

    choices: tuple[Choice, ...]

    def _vector(self, solution: Solution) -> Floats:
        values, own = solution.get("values"), self.choices[0].first
        if isinstance(values, list | tuple | np.ndarray) and np.shape(values)[:1] == (own,):
            values = dict(zip(self.names, values, strict=False))
        x = super()._vector({"values": values})
        if isinstance(values, Mapping):
            x[own:] = 0.0
            for members, width, first in self.choices:
                x[first + np.argmax(np.convolve(np.abs(x[members]), np.ones(width), "valid"))] = 1.0
        return x

    def _complete(self, solution: Solution) -> Solution:
        complete = dict(super()._complete(solution))
        complete["values"] = {name: complete["values"][name] for name in self.names[: self.choices[0].first]}
        return complete


def model_of(draft: ModelDraft) -> Model:
    """The draft as a model with only linear rows. New rows and columns come after the file's own."""
    choices = _Rewriter(draft).rewrite() if draft.indicators or draft.sets else ()
    model = (Reformulated if choices else Model)._of(draft.linear())
    if isinstance(model, Reformulated):
        model.choices = choices
    model.notes = draft.notes()
    return model


class _Rewriter:
    def __init__(self, draft: ModelDraft) -> None:
        self.draft, self.names, self.taken = draft, list(draft.columns), set(draft.row_names)
        self.model: Linear = draft.linear()
        always = np.ones(len(draft.row_names), bool)
        for indicator in draft.indicators:
            if not always[indicator.row]:
                raise LineError(indicator.line, f"row {shown(draft.row_names[indicator.row])} has a second indicator")
            always[indicator.row] = False
        self.lower, self.upper = implied_bounds(self.model, always)
        self.binary = self.model.integer & (self.lower > -1 + 1e-6) & (self.upper < 2 - 1e-6)

    def rewrite(self) -> tuple[Choice, ...]:
        for indicator in self.draft.indicators:
            self._indicator(indicator)
        return tuple(filter(None, (self._set(each, number) for number, each in enumerate(self.draft.sets, 1))))

    def _add_row(self, name: str, lower: float, upper: float, terms: dict[int, float]) -> None:
        self.taken.add(name := unused(name, self.taken))
        self.draft.add_row(name, lower, upper, terms)

    def _bound(self, column: int, side: float, line: int, what: str) -> float:
        bound = float(self.upper[column] if side > 0 else self.lower[column])
        if not abs(bound) < _LARGEST_M:
            need = f"a finite {'upper' if side > 0 else 'lower'} bound on {shown(self.names[column])}"
            raise LineError(line, f"{what} needs {need}, stated or implied by the rows")
        return bound

    def _indicator(self, indicator: Indicator) -> None:
        """a·x ≤ u while b = 1 becomes a·x + M·b ≤ u + M, where u + M is the most that a·x can be."""
        draft, (line, row, switch, active) = self.draft, indicator
        if not self.binary[switch]:
            raise LineError(line, f"the indicator {shown(self.names[switch])} is not binary")
        span = slice(*self.model.matrix.indptr[row : row + 2])
        terms = dict(zip(self.model.matrix.indices[span].tolist(), self.model.matrix.data[span].tolist(), strict=True))
        sides = ((1, float(self.model.row_upper[row])), (-1, float(self.model.row_lower[row])))
        for count, (side, limit) in enumerate(each for each in sides if isfinite(each[1])):
            reach = fsum(a * self._bound(j, side * a, line, "the indicator constraint") for j, a in terms.items())
            slack = side * max(side * (reach - limit), 0.0)
            if abs(slack) >= _LARGEST_M:
                raise LineError(line, "the bounds of the indicator constraint's variables are too wide for a big M")
            coefficient, limit = (slack, limit + slack) if active else (-slack, limit)
            lower, upper = (-inf, limit) if side > 0 else (limit, inf)
            if count:
                with_switch = terms | {switch: terms.get(switch, 0.0) + coefficient}
                self._add_row(f"{draft.row_names[row]}_lower", lower, upper, with_switch)
            else:
                draft.row_lower[row], draft.row_upper[row] = lower, upper
                draft.entry_row.append(row)
                draft.entry_column.append(switch)
                draft.entry_value.append(coefficient)
        draft.note(line, "the indicator constraint", "is rewritten with a big M from its variables' bounds")

    def _set(self, found: OrderedSet, number: int) -> Choice | None:
        """One binary at most is on, and a member is held at 0 unless one of those that cover it is."""
        draft, name, width = self.draft, found.name or f"sos_{number}", found.width
        members = sorted(found.weights, key=found.weights.__getitem__)
        if len(members) <= width:
            return None
        if width == 1 and self.binary[members].all():
            draft.note(found.line, "the set of binaries", "is rewritten as one row")
            self._add_row(name, -inf, 1.0, dict.fromkeys(members, 1.0))
            return None
        draft.note(found.line, "the special ordered set", "is rewritten with new binaries and its variables' bounds")
        switches = range(len(draft.columns), len(draft.columns) + len(members) - width + 1)
        for k, switch in enumerate(switches):
            draft.columns[unused(f"{name}_on_{k}", draft.columns)] = switch
            draft.upper[switch] = 1.0
        draft.integer.update(switches)
        self._add_row(name, -inf, 1.0, dict.fromkeys(switches, 1.0))
        for k, member in enumerate(members):
            for side, word, limits in ((1, "upper", (-inf, 0.0)), (-1, "lower", (0.0, inf))):
                bound = side * max(side * self._bound(member, side, found.line, "the special ordered set"), 0.0)
                if bound:
                    covering = dict.fromkeys(switches[max(k - width + 1, 0) : k + 1], -bound)
                    self._add_row(f"{name}_{word}_{k}", *limits, {member: 1.0} | covering)
        return Choice(np.array(members), width, switches[0])
