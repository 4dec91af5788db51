"""Stock chains, by dynamic programming: lot sizing and storage."""
