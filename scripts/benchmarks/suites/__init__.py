"""A module for each part of the product. Its `SUITES` has the functions that return a table."""
