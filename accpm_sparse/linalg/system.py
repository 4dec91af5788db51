"""The Newton system, and what a back end must do with it.

Row i has coefficients b_i and a positive weight d_i. The rows of group k share an epigraph variable,
which is eliminated, so what remains is

    S = diag(t) + Σ_i d_i b_i b_iᵀ - Σ_k g_k g_kᵀ / D_k,     g_k = Σ_{i in k} d_i b_i,   D_k = Σ_{i in k} d_i.

S is positive definite for t > 0. Two multipliers are coupled only if some group touches both.
"""

import math
from typing import NamedTuple, Protocol

from ..support.arrays import Floats, Ints
from .rows import Rows

_SHIFTS = (1e-14, 1e-11, 1e-8, 1e-5, 1e-2, 1.0)  # relative to the diagonal; the first is below rounding


class System(NamedTuple):
    """The rows of S. `group` is -1 for a row without an epigraph variable."""

    rows: Rows
    group: Ints
    groups: int
    size: int


class Breakdown(ArithmeticError):
    """The matrix was not positive definite in floating point."""


class LinearSolver(Protocol):
    name: str
    iterations: int  # CG steps so far
    entries: int  # numbers held by the factor or preconditioner

    def prepare(self, system: System) -> None:
        """Take the rows that the next factorisations will weigh."""

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        """Get ready to solve with S + shift · diag(S), or raise Breakdown."""

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0, prices: Floats | None = None) -> Floats:
        """S⁻¹ rhs. An iterative back end may leave an error, in the norm of S, of `accuracy` or that share of it.

        With `prices`, it also tries for a residual r with Σ price·|r| ≤ 1.
        """


def factor_safely(solver: LinearSolver, weight: Floats, diagonal: Floats) -> None:
    """Factor, with more and more regularisation until it works."""
    if math.isfinite(weight.sum() + diagonal.sum()):
        for shift in _SHIFTS:
            try:
                return solver.factor(weight, diagonal, shift)
            except Breakdown:
                continue
    raise Breakdown
