"""Indicator constraints and special ordered sets, rewritten as linear rows with big-M coefficients."""

from collections.abc import Mapping
from dataclasses import replace
from math import fsum, inf, isfinite
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ...models.model import Model
from ...support.arrays import Floats, Ints, Solution
from ...support.errors import shown
from ...support.linear import Linear
from .implied_bounds import implied_bounds
from .names import unused
from .parsed import Indicator, LineError, OrderedSet, ParsedModel

_LARGEST_M = 1e15  # beyond this, adding M to a row's side loses the side


class SetBinaries(NamedTuple):
    """Binary `first + k` lets members k to k + width - 1 be nonzero."""

    members: Ints
    width: int
    first: int


class Reformulated(Model):
    """A model that ends in binaries which the user never wrote. Solutions do without them."""

    binaries: tuple[SetBinaries, ...]

    def _vector(self, solution: Solution) -> Floats:
        values, own = solution.get("values"), self.binaries[0].first
        if isinstance(values, list | tuple | np.ndarray) and np.shape(values)[:1] == (own,):
            values = dict(zip(self.names, values, strict=False))
        x = super()._vector({"values": values})
        if isinstance(values, Mapping):
            x[own:] = 0.0
            for members, width, first in self.binaries:
                x[first + np.argmax(np.convolve(np.abs(x[members]), np.ones(width), "valid"))] = 1.0
        return x

    def _complete(self, solution: Solution) -> Solution:
        complete = dict(super()._complete(solution))
        complete["values"] = {name: complete["values"][name] for name in self.names[: self.binaries[0].first]}
        return complete


def model_of(parsed: ParsedModel) -> Model:
    """A model with only linear rows. New rows and columns come after the file's own."""
    linear, binaries = _Rewriter(parsed).rewrite() if parsed.indicators or parsed.sets else (parsed.linear, ())
    model = (Reformulated if binaries else Model)._of(linear)
    if isinstance(model, Reformulated):
        model.binaries = binaries
    model.notes = parsed.notices.texts()
    return model


class _Rewriter:
    def __init__(self, parsed: ParsedModel) -> None:
        self.parsed, self.model, self.notices = parsed, parsed.linear, parsed.notices
        self.names, self.row_names = list(self.model.names or ()), list(self.model.row_names or ())
        self.taken, self.taken_rows = set(self.names), set(self.row_names)
        self.row_lower, self.row_upper = self.model.row_lower.tolist(), self.model.row_upper.tolist()
        self.entries: list[tuple[int, int, float]] = []  # to add to the matrix
        always = np.ones(len(self.row_names), bool)
        for indicator in parsed.indicators:
            if not always[indicator.row]:
                raise LineError(indicator.line, f"row {shown(self.row_names[indicator.row])} has a second indicator")
            always[indicator.row] = False
        self.lower, self.upper = implied_bounds(self.model, always)
        self.binary = self.model.integer & (self.lower > -1 + 1e-6) & (self.upper < 2 - 1e-6)

    def rewrite(self) -> tuple[Linear, tuple[SetBinaries, ...]]:
        for indicator in self.parsed.indicators:
            self._indicator(indicator)
        binaries = tuple(filter(None, (self._set(each, number) for number, each in enumerate(self.parsed.sets, 1))))
        return self._extended(), binaries

    def _extended(self) -> Linear:
        model, old, (row, column, value) = self.model, self.model.matrix.tocoo(), np.reshape(self.entries, (-1, 3)).T
        places = np.append(old.row, row).astype(np.int32), np.append(old.col, column).astype(np.int32)
        matrix = scipy.sparse.csr_array((np.append(old.data, value), places), (len(self.row_names), len(self.names)))
        matrix.eliminate_zeros()
        new = 0, len(self.names) - len(model.cost)
        return replace(
            model, cost=np.pad(model.cost, new), matrix=matrix, row_lower=np.array(self.row_lower, float),
            row_upper=np.array(self.row_upper, float), lower=np.pad(model.lower, new),
            upper=np.pad(model.upper, new, constant_values=1), integer=np.pad(model.integer, new, constant_values=True),
            names=tuple(self.names), row_names=tuple(self.row_names) or None,
        )  # fmt: skip

    def _add_row(self, name: str, lower: float, upper: float, terms: dict[int, float]) -> None:
        self.entries += [(len(self.row_names), column, value) for column, value in terms.items()]
        self.row_names.append(unused(name, self.taken_rows))
        self.taken_rows.add(self.row_names[-1])
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def _bound(self, column: int, side: float, line: int, what: str) -> float:
        bound = float(self.upper[column] if side > 0 else self.lower[column])
        if not abs(bound) < _LARGEST_M:
            need = f"a finite {'upper' if side > 0 else 'lower'} bound on {shown(self.names[column])}"
            raise LineError(line, f"{what} needs {need}, stated or implied by the rows")
        return bound

    def _indicator(self, indicator: Indicator) -> None:
        """a·x ≤ u while b = 1 becomes a·x + M·b ≤ u + M, where u + M is the most that a·x can be."""
        line, row, switch, active = indicator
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
                self._add_row(f"{self.row_names[row]}_lower", lower, upper, with_switch)
            else:
                self.row_lower[row], self.row_upper[row] = lower, upper
                self.entries.append((row, switch, coefficient))
        self.notices.add(line, "the indicator constraint", "is rewritten with a big M from its variables' bounds")

    def _set(self, found: OrderedSet, number: int) -> SetBinaries | None:
        """One binary at most is on, and a member is held at 0 unless one of those that cover it is."""
        name, width = found.name or f"sos_{number}", found.width
        members = sorted(found.weights, key=found.weights.__getitem__)
        if len(members) <= width:
            return None
        if width == 1 and self.binary[members].all():
            self.notices.add(found.line, "the set of binaries", "is rewritten as one row")
            self._add_row(name, -inf, 1.0, dict.fromkeys(members, 1.0))
            return None
        self.notices.add(
            found.line, "the special ordered set", "is rewritten with new binaries and its variables' bounds"
        )
        switches = range(len(self.names), len(self.names) + len(members) - width + 1)
        for k in range(len(switches)):
            self.names.append(unused(f"{name}_on_{k}", self.taken))
            self.taken.add(self.names[-1])
        self._add_row(name, -inf, 1.0, dict.fromkeys(switches, 1.0))
        for k, member in enumerate(members):
            for side, word, limits in ((1, "upper", (-inf, 0.0)), (-1, "lower", (0.0, inf))):
                bound = side * max(side * self._bound(member, side, found.line, "the special ordered set"), 0.0)
                if bound:
                    covering = dict.fromkeys(switches[max(k - width + 1, 0) : k + 1], -bound)
                    self._add_row(f"{name}_{word}_{k}", *limits, {member: 1.0} | covering)
        return SetBinaries(np.array(members), width, switches[0])
