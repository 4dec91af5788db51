"""Pricing many blocks at once: in turn, on threads, or on Dask workers."""
