"""Small all-integer blocks, as decision diagrams."""

from .relaxed import recognise_relaxed
from .solver import recognise, recognise_small

__all__ = ["recognise", "recognise_relaxed", "recognise_small"]
