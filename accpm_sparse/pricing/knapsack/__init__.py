"""Knapsack blocks, alone or under a binary switch."""

from .solver import recognise

__all__ = ["recognise"]
