"""Reductions and scaling that keep a model's blocks."""
