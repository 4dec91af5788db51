"""Independent sets, and knapsacks with conflicts."""

from .solver import recognise

__all__ = ["recognise"]
