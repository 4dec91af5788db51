"""The problem families, and what they share."""
