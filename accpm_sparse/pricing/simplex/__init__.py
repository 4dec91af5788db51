"""A compiled revised simplex method, and branch and bound on it, for blocks of no special shape."""

from .solver import recognise

__all__ = ["recognise"]
