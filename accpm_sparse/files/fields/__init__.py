"""Instances from the named fields of a JSON or HDF5 file."""
