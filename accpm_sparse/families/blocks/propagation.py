"""Tightening the integer variables' bounds by what each row leaves them."""

import numpy as np

from ...arrays import Floats
from ...linear import Linear

_SWEEPS = 6


def tightened(model: Linear, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
    """None if the bounds leave no solution."""
    matrix, lower, upper = model.matrix, lower.copy(), upper.copy()
    row, column, rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, matrix.shape[0]
    for _ in range(_SWEEPS):
        if (lower > upper).any():
            return None
        before = lower.copy(), upper.copy()
        for value, side in ((matrix.data, model.row_upper), (-matrix.data, -model.row_lower)):
            resting = np.where(value > 0, lower[column], upper[column])
            least = value * resting
            noise = 1e-6 * np.maximum(1.0, np.abs(side)) + 1e-12 * np.bincount(row, np.abs(least), rows)
            slack = side - np.bincount(row, least, rows) + noise
            if (slack < 0).any():
                return None
            at = np.flatnonzero(model.integer[column] & (slack[row] < 1e9))
            reach = np.floor(slack[row[at]] / np.abs(value[at]))
            up = value[at] > 0
            np.minimum.at(upper, column[at[up]], resting[at[up]] + reach[up])
            np.maximum.at(lower, column[at[~up]], resting[at[~up]] - reach[~up])
        if np.array_equal(before[0], lower) and np.array_equal(before[1], upper):
            break
    return None if (lower > upper).any() else (lower, upper)
