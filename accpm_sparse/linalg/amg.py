"""A V-cycle of PyAMG's smoothed aggregation, as CG's preconditioner."""

import numpy as np
import scipy.linalg
import scipy.sparse
from pyamg.aggregation import smoothed_aggregation_solver
from pyamg.relaxation.relaxation import gauss_seidel

from ..arrays import Floats
from .assembly import Assembly
from .system import Breakdown, System

_COARSEST = 300  # unknowns solved directly
_REUSES = 8  # factorisations that share one set of prolongations


class Multigrid:
    """The prolongations are the costly part and are kept; the coarse matrices follow every new weight."""

    name = "cg-amg"
    entries = 0

    def __init__(self) -> None:
        self._assembly = Assembly()
        self._prolongations: list[scipy.sparse.csr_matrix] = []
        self._age = _REUSES
        self._size = 0

    def prepare(self, system: System) -> None:
        self._assembly.prepare(system)
        if system.size != self._size:
            self._size, self._age = system.size, _REUSES

    def update(self, weight: Floats, diagonal: Floats, shift: float, whole_diagonal: Floats, steps: int) -> None:
        parts = self._assembly.values(weight, diagonal, shift), self._assembly.column, self._assembly.start
        matrix = scipy.sparse.csr_matrix(parts, shape=(self._size, self._size))
        if self._age >= _REUSES:
            hierarchy = smoothed_aggregation_solver(
                matrix,
                strength=("symmetric", {"theta": 0.2}),
                smooth=None,
                improve_candidates=None,
                max_coarse=_COARSEST,
            )
            self._prolongations, self._age = [level.P.tocsr() for level in hierarchy.levels[:-1]], 0
        self._age += 1
        self._matrices = [matrix]
        for prolongation in self._prolongations:
            self._matrices.append((prolongation.T @ self._matrices[-1] @ prolongation).tocsr())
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

    def __call__(self, residual: Floats, level: int = 0) -> Floats:
        matrix, coarsest = self._matrices[level], level == len(self._prolongations)
        if coarsest and self._direct is not None:
            return np.asarray(scipy.linalg.cho_solve(self._direct, residual, check_finite=False))
        x = np.zeros(len(residual))
        gauss_seidel(matrix, x, residual, sweep="forward")
        if not coarsest:
            prolongation = self._prolongations[level]
            x += prolongation @ self(prolongation.T @ (residual - matrix @ x), level + 1)
        gauss_seidel(matrix, x, residual, sweep="backward")
        return x
