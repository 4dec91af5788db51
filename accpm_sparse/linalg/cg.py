"""Conjugate gradients. The product with S goes through the rows, so S itself is never needed."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..jit import kernel
from .assembly import members
from .rows import Rows, take
from .system import Breakdown, System

_DELAY = 4  # the energy gained in this many steps estimates the error that remains (Hestenes and Stiefel)
_MOST_STEPS = 10_000
_EXACT = 1e-10  # the relative error of a solve that is asked for none


class Preconditioner(Protocol):
    name: str
    entries: int

    def prepare(self, system: System) -> None: ...

    def update(self, weight: Floats, diagonal: Floats, shift: float, whole_diagonal: Floats) -> None:
        """Follow the new weights."""

    def __call__(self, residual: Floats) -> Floats: ...


class Diagonal:
    name = "cg-diagonal"
    entries = 0

    def prepare(self, system: System) -> None:
        self.entries = system.size

    def update(self, weight: Floats, diagonal: Floats, shift: float, whole_diagonal: Floats) -> None:
        self._inverse = 1.0 / whole_diagonal

    def __call__(self, residual: Floats) -> Floats:
        return self._inverse * residual


class ConjugateGradients:
    def __init__(self, preconditioner: Preconditioner, hurry: Callable[[], object] = lambda: False) -> None:
        self._preconditioner, self._hurry = preconditioner, hurry
        self.name = preconditioner.name
        self.iterations = self.entries = 0
        self.gave_up = False  # the last solve ran out of steps

    def prepare(self, system: System) -> None:
        groups = members(system)
        self._order = np.concatenate((groups.column, np.flatnonzero(system.group < 0)))
        rows = take(system.rows, self._order)
        self._start, self._column, self._value = rows.start, rows.column.astype(np.uint32), rows.value
        self._rows, self._group_start = rows, groups.start
        self._scratch = np.empty(len(self._order))
        self._preconditioner.prepare(system)

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        self._weight = weight[self._order]
        own = _diagonal(self._rows, self._group_start, self._weight, len(diagonal))
        self._diagonal = diagonal + shift * own
        self._preconditioner.update(weight, diagonal, shift, self._diagonal + own)
        self.entries = self._preconditioner.entries

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0) -> Floats:
        x, steps = _iterate(self._product, self._preconditioner, rhs, accuracy, max(relative, _EXACT), self._hurry)
        self.iterations += steps
        self.gave_up = steps == _MOST_STEPS
        return x

    def _product(self, x: Floats) -> Floats:
        out = self._diagonal * x
        _add_product(self._start, self._column, self._value, self._group_start, self._weight, x, self._scratch, out)
        return out


def _iterate(
    product: Callable[[Floats], Floats],
    precondition: Preconditioner,
    rhs: Floats,
    accuracy: float,
    relative: float,
    hurry: Callable[[], object],
) -> tuple[Floats, int]:
    x, residual = np.zeros(len(rhs)), rhs.copy()
    direction = precondition(residual)
    fit = float(residual @ direction)
    energy = [0.0]  # xᵀSx after each step; it rises to that of the solution
    least_delay = _DELAY if relative > 0.01 else 5 * _DELAY  # a short pause in the gains must not end a tight solve
    while len(energy) <= _MOST_STEPS and (len(energy) % 16 or not hurry()) and fit > 1e-28 * energy[-1]:
        image = product(direction)
        curvature = float(direction @ image)
        if not curvature > 0.0:
            if len(energy) == 1:
                raise Breakdown
            break
        _advance(x, residual, direction, image, fit / curvature)
        energy.append(energy[-1] + fit * fit / curvature)
        delay = max(least_delay, len(energy) // 4)
        if len(energy) > delay and energy[-1] - energy[-1 - delay] <= max(accuracy**2, relative**2 * energy[-1]):
            break
        guess = precondition(residual)
        previous, fit = fit, float(residual @ guess)
        direction *= fit / previous
        direction += guess
    return x, len(energy) - 1


@kernel
def _advance(x: Floats, residual: Floats, direction: Floats, image: Floats, step: float) -> None:
    for j in range(len(x)):
        x[j] += step * direction[j]
        residual[j] -= step * image[j]


@kernel
def _add_product(
    start: Ints, column: Any, value: Floats, group_start: Ints, weight: Floats, x: Floats, along: Floats, out: Floats
) -> None:
    """out += Σ d_i b_i (b_iᵀx - the weighted mean of that over i's group). Rows without a group come last."""
    groups = len(group_start) - 1
    for k in range(groups + 1):
        first, last = group_start[k], group_start[k + 1] if k < groups else len(weight)
        mean = total = 0.0
        for i in range(first, last):
            dot = 0.0
            for p in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                dot += value[p] * x[column[p]]
            along[i] = dot
            mean += weight[i] * dot
            total += weight[i]
        mean = mean / total if k < groups else 0.0
        for i in range(first, last):
            factor = weight[i] * (along[i] - mean)
            for p in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                out[column[p]] += factor * value[p]


@kernel
def _diagonal(rows: Rows, group_start: Ints, weight: Floats, size: int) -> Floats:
    """The diagonal of S without t."""
    out, sums, groups = np.zeros(size), np.zeros(size), len(group_start) - 1
    for k in range(groups + 1):
        first, last = group_start[k], group_start[k + 1] if k < groups else len(weight)
        total = 0.0
        for i in range(first, last):
            total += weight[i]
            for p in range(rows.start[i], rows.start[i + 1]):
                out[rows.column[p]] += weight[i] * rows.value[p] ** 2
                sums[rows.column[p]] += weight[i] * rows.value[p]
        if k < groups:
            for j in rows.column[rows.start[first] : rows.start[last]]:
                out[j] = max(out[j] - sums[j] ** 2 / total, 0.0)
                sums[j] = 0.0
    return out
