"""Cutting stock: the least number of rolls, bounded with a knapsack of one's own."""

import math

import numpy as np

from accpm_sparse import Column, Lagrangian, solve

ROLL = 100
widths = np.array([45, 36, 31, 14])
demand = np.array([97, 610, 395, 211])


def best_pattern(prices):
    """The most valuable way to cut one roll."""
    value, pattern = np.zeros(ROLL + 1), np.zeros((ROLL + 1, len(widths)))
    for length in range(1, ROLL + 1):
        for piece in np.flatnonzero(widths <= length):
            if value[length - widths[piece]] + prices[piece] > value[length]:
                value[length] = value[length - widths[piece]] + prices[piece]
                pattern[length] = pattern[length - widths[piece]]
                pattern[length, piece] += 1
    return pattern[ROLL]


def roll(prices):
    """A roll is cut at a cost of 1, or left whole for nothing. The solver takes the better of the two."""
    pattern = best_pattern(prices)
    return [Column(1, pattern, point=pattern), Column(0, 0 * pattern)]


result = solve(Lagrangian([roll], rhs=demand, sense=">=", copies=demand.sum(), width=0.1))
print(f"bound {result.bound:.2f}, so at least {math.ceil(result.bound)} rolls")
for _, weight, column in result.columns:
    if weight > 0.5 and column.point is not None:
        print(f"{weight:7.2f} rolls cut as {column.point.astype(int)}")
