"""Small all-integer blocks, as decision diagrams."""

from .solver import recognise, recognise_small

__all__ = ["recognise", "recognise_small"]
