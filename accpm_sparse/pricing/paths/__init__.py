"""Flows from one source, as shortest paths."""

from .solver import recognise

__all__ = ["recognise"]
