"""A V-cycle as CG's preconditioner: patch smoothing on the multipliers, and PyAMG's aggregation below it."""

import numpy as np
import scipy.linalg
import scipy.sparse
from pyamg.aggregation import smoothed_aggregation_solver
from pyamg.relaxation.relaxation import gauss_seidel

from ..arrays import Floats
from .assembly import Assembly
from .rows import Rows
from .schwarz import Schwarz
from .system import Breakdown, System

_COARSEST = 300  # unknowns solved directly
_REUSES = 12  # factorisations that share one set of prolongations, while the pattern stays


class Multigrid:
    """The prolongations are the costly part and are kept; the coarse matrices follow every new weight."""

    name = "cg-amg"
    entries = 0

    def __init__(self) -> None:
        self._assembly = Assembly()
        self._prolongations: list[scipy.sparse.csr_matrix] = []
        self._age, self._size = _REUSES, 0

    def prepare(self, system: System) -> None:
        if self._assembly.prepare(system):
            self._size, self._age = system.size, _REUSES

    def update(self, weight: Floats, diagonal: Floats, shift: float, whole_diagonal: Floats) -> None:
        assembly = self._assembly
        rows = Rows(assembly.start, assembly.column, assembly.values(weight, diagonal, shift))
        self._smoother = Schwarz(rows, assembly.support)
        matrix = scipy.sparse.csr_matrix((rows.value, rows.column, rows.start), shape=(self._size, self._size))
        if self._age >= _REUSES:
            plain = {"smooth": None, "improve_candidates": None, "presmoother": None, "postsmoother": None}
            levels = smoothed_aggregation_solver(matrix, max_coarse=_COARSEST, **plain).levels
            self._prolongations, self._age = [level.P.tocsr() for level in levels[:-1]], 0
            self._restrictions = [prolongation.T.tocsr() for prolongation in self._prolongations]
        self._age += 1
        self._matrices = [matrix]
        for prolongation, restriction in zip(self._prolongations, self._restrictions, strict=True):
            self._matrices.append(restriction @ (self._matrices[-1] @ prolongation))
        self.entries = sum(level.nnz for level in self._matrices)
        self._direct = None
        if self._matrices[-1].shape[0] <= _COARSEST:
            coarsest = self._matrices[-1].toarray()
            empty = np.flatnonzero(coarsest.diagonal() == 0.0)
            coarsest[empty, empty] = 1.0
            try:
                self._direct = scipy.linalg.cho_factor(coarsest, check_finite=False)
            except np.linalg.LinAlgError as error:
                raise Breakdown from error

    def __call__(self, residual: Floats) -> Floats:
        if not self._prolongations and self._direct is not None:
            return self._coarse(residual, 0)
        x, residual = np.zeros(len(residual)), residual.copy()
        self._smoother.sweep(x, residual, False)
        if self._prolongations:
            correction = self._prolongations[0] @ self._coarse(self._restrictions[0] @ residual, 1)
            x += correction
            residual -= self._matrices[0] @ correction
        self._smoother.sweep(x, residual, True)
        return x

    def _coarse(self, residual: Floats, level: int) -> Floats:
        matrix, coarsest = self._matrices[level], level == len(self._prolongations)
        if coarsest and self._direct is not None:
            return np.asarray(scipy.linalg.cho_solve(self._direct, residual, check_finite=False))
        x = np.zeros(len(residual))
        gauss_seidel(matrix, x, residual, sweep="forward")
        if not coarsest:
            x += self._prolongations[level] @ self._coarse(
                self._restrictions[level] @ (residual - matrix @ x), level + 1
            )
        gauss_seidel(matrix, x, residual, sweep="backward")
        return x
