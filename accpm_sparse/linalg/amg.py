"""The preconditioner of `cg-amg`: aggregation where S is a graph Laplacian, and overlapping districts elsewhere."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Floats, Ints
from ..support.threads import over, ranges, summed
from . import levels
from .cg import advance, turn
from .laplacian import potential
from .products import multiply
from .rows import Rows
from .schwarz import Schwarz
from .system import Breakdown, System

_COARSEST = 300  # unknowns solved directly
_TWICE = 6.0  # a level is visited twice once the entries have fallen by this factor since the last such level


class Multigrid:
    name, entries, needs_entries, delay = "cg-amg", 0, True, 1

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._potential: Floats | None = None
        self._pattern: Ints | None = None  # for which the districts were drawn

    def prepare(self, system: System) -> None:
        self._potential = potential(system, self._potential)

    def update(self, product: Any) -> None:
        matrix, v = product.matrix, self._potential
        if v is None:
            if self._pattern is not matrix.start:
                self._pattern, self._schwarz = matrix.start, Schwarz(matrix)
            self._schwarz.update(matrix)
            self.entries = self._schwarz.entries
        else:
            scaled = matrix.value * v[matrix.column] * np.repeat(v, np.diff(matrix.start))
            self._cycle = _Cycle(matrix._replace(value=scaled), self._threads)
            self.entries = self._cycle.entries

    def __call__(self, residual: Floats) -> Floats:
        v = self._potential
        return self._schwarz(residual) if v is None else v * self._cycle(v * residual, 0)


class _Level(NamedTuple):
    matrix: Rows
    sweep: levels.Smoother
    parts: list[tuple[int, int]]
    label: Ints
    aggregates: int
    twice: bool


class _Cycle:
    """Notay's K-cycle: a coarse system gets two steps of CG, which makes up for plain aggregation's poor scale."""

    def __init__(self, matrix: Rows, threads: int) -> None:
        self._levels: list[_Level] = []
        self.entries, marked = 0, len(matrix.value)
        while (size := len(matrix.start) - 1) > _COARSEST:
            parts, entries = ranges(matrix.start, threads), len(matrix.value)
            runs = np.zeros(3 * size + 1, np.int64)
            sweep = levels.Smoother(runs, np.empty_like(matrix.column), np.empty(entries), np.empty(size))
            over(parts, levels.lay_out, matrix, sweep)
            label, count = levels.aggregate(matrix)
            self._levels.append(_Level(matrix, sweep, parts, label, count, _TWICE * entries <= marked))
            self.entries, marked = self.entries + entries, entries if self._levels[-1].twice else marked
            matrix = levels.coarsen(matrix, label, count)
        dense = np.zeros((size, size))
        dense[np.repeat(np.arange(size), np.diff(matrix.start)), matrix.column] = matrix.value
        self._factor: Floats
        self._factor, failed = lapack.dpotrf(dense.T, overwrite_a=True, clean=False) if size else (dense, 0)
        if failed:
            raise Breakdown

    def __call__(self, rhs: Floats, depth: int) -> Floats:
        if depth == len(self._levels):
            return np.asarray(lapack.dpotrs(self._factor, rhs)[0]) if len(rhs) else rhs
        _, sweep, parts, label, count, _ = self._levels[depth]
        x, coarse = np.empty(len(rhs)), np.zeros(count + 1)
        over(parts, levels.forward, sweep, rhs, x)
        coarse[:-1] = self._solve(summed(parts, count + 1, levels.restrict, sweep, x, label)[:-1], depth + 1)
        over(parts, levels.backward, sweep, rhs, x + coarse[label], x)
        return x

    def _solve(self, rhs: Floats, depth: int) -> Floats:
        first = self(rhs, depth)
        if depth == len(self._levels) or not self._levels[depth].twice:
            return first
        level, x, residual, image = self._levels[depth], np.zeros(len(rhs)), rhs.copy(), np.empty(len(rhs))
        over(level.parts, multiply, level.matrix, first, image)
        if (curvature := advance(x, residual, first, image)[0]) > 0.0:
            turn(first, self(residual, depth), image, curvature)
            over(level.parts, multiply, level.matrix, first, image)
            advance(x, residual, first, image)
        return x
