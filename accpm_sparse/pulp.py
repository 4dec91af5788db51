"""`problem.solve(ACCPM())` solves a PuLP problem by decomposition. docs/interfaces.md has the details."""

from .interfaces.pulp_solver import ACCPM

__all__ = ["ACCPM"]
