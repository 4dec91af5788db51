"""Cutting stock: the least number of rolls, with a knapsack of one's own."""

import numpy as np

from accpm_sparse import Column, Lagrangian, solve

ROLL = 100
widths = np.array([45, 36, 31, 14])
demand = np.array([97, 610, 395, 211])


def roll(prices):
    """The most valuable way to cut one roll, which costs 1."""
    value, pattern = np.zeros(ROLL + 1), np.zeros((ROLL + 1, len(widths)), int)
    for length in range(1, ROLL + 1):
        for piece in np.flatnonzero(widths <= length):
            if value[length - widths[piece]] + prices[piece] > value[length]:
                value[length] = value[length - widths[piece]] + prices[piece]
                pattern[length] = pattern[length - widths[piece]]
                pattern[length, piece] += 1
    return Column(1, pattern[ROLL], point=pattern[ROLL])


# There is a roll for every piece, and those that are not needed stay whole.
stock = Lagrangian([roll], demand, ">=", copies=demand.sum(), optional=True, width=0.1, integer=True, whole_costs=True)
result = solve(stock)
print(f"{result.status}: {result.objective:g} rolls")
for _, count, column in result.columns:
    print(f"{count:4} rolls cut as {column.point}")
