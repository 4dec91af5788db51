"""Importing this registers Pyomo's `SolverFactory("accpm")`. docs/interfaces.md has the details."""

from pyomo.opt import SolverFactory

from .interfaces.pyomo_solver import PyomoSolver

__all__: list[str] = []

SolverFactory.register("accpm", doc="Decomposition by the analytic-centre cutting-plane method")(PyomoSolver)
