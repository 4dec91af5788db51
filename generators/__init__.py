"""Seeded instance generators. Every instance is feasible by construction, and records its parameters."""

from .assignment import gap
from .flows import multicommodity
from .stations import telecom

__all__ = ["gap", "multicommodity", "telecom"]
