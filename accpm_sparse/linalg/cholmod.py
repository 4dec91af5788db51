"""CHOLMOD's sparse Cholesky, through scikit-sparse where it is installed and cvxopt's wheel otherwise."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Floats
from .assembly import Assembly
from .system import Breakdown, LinearSolver, System


class _Cholmod:
    """What the bindings share: the symbolic analysis is redone only when the pattern changes."""

    iterations = 0
    entries = 0

    def __init__(self) -> None:
        self._assembly = Assembly()
        self._factor: Any = None
        self.analyses = 0

    def prepare(self, system: System) -> None:
        self._size = system.size
        if self._assembly.prepare(system):
            self._factor = None
            self.analyses += 1
            self.entries = (len(self._assembly.column) + system.size) // 2


class ScikitSparse(_Cholmod):
    name = "cholmod (scikit-sparse)"

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        from sksparse import cholmod

        values = self._assembly.values(weight, diagonal, shift)
        if self._factor is None:
            parts = values, self._assembly.column, self._assembly.start
            self._matrix = scipy.sparse.csc_matrix(parts, shape=(self._size, self._size))
            self._factor = cholmod.analyze(self._matrix, ordering_method="amd")
        self._matrix.data = values
        try:
            self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError as error:
            raise Breakdown from error
        if not (self._factor.D() > 0).all():  # the simplicial LDLᵀ takes negative pivots in silence
            raise Breakdown

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0) -> Floats:
        return np.asarray(self._factor(rhs))


class Cvxopt(_Cholmod):
    name = "cholmod (cvxopt)"

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        from cvxopt import cholmod, matrix, spmatrix

        values = self._assembly.values(weight, diagonal, shift)
        if self._factor is None:
            row, column = self._assembly.column, np.repeat(np.arange(self._size), np.diff(self._assembly.start))
            self._lower = np.flatnonzero(row >= column)
            self._matrix = spmatrix(1.0, matrix(row[self._lower]), matrix(column[self._lower]), (self._size,) * 2)
            self._factor = cholmod.symbolic(self._matrix)
        self._matrix.V = matrix(values[self._lower])
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError as error:
            raise Breakdown from error

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0) -> Floats:
        from cvxopt import cholmod, matrix

        x = matrix(rhs)
        cholmod.solve(self._factor, x)
        return np.array(x).ravel()


@functools.cache
def has_scikit_sparse() -> bool:
    try:
        from sksparse import cholmod
    except ImportError:
        return False
    return hasattr(cholmod, "analyze")  # 0.5 has another interface


def cholmod_solver() -> LinearSolver:
    return ScikitSparse() if has_scikit_sparse() else Cvxopt()
