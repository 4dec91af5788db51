"""Small all-integer blocks, as decision diagrams."""
