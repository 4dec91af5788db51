"""Flows from one source, as shortest paths."""
