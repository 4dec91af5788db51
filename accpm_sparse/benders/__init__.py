"""Benders decomposition with analytic centres as the first stage's trial points."""
