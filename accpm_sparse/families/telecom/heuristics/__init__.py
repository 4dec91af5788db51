"""Primal heuristics: relax-and-fix, neighbourhood search and a greedy plan, and the portfolio that runs them."""
