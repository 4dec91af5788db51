"""Knapsacks, alone or under a switch."""
