"""Oracles that users write: a Lagrangian subproblem, or a convex function."""
