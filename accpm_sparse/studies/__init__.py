"""Grids of runs, their tables and plots."""
