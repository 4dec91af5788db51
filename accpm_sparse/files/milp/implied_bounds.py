"""Bound propagation: the finite bounds that rows imply for variables."""

import numpy as np
import scipy.sparse

from ...support.arrays import Floats, Mask
from ...support.linear import Linear

_MOST_PASSES = 1000  # each carries bounds one row further; passes go on only while more of them become finite
_MARGIN = 1e-12  # relative to a row's terms, and well above the rounding error of their sum


def implied_bounds(model: Linear, rows: Mask) -> tuple[Floats, Floats]:
    """Lower and upper bounds that every point keeps which satisfies those rows."""
    above, below = rows & np.isfinite(model.row_upper), rows & np.isfinite(model.row_lower)
    entries = scipy.sparse.vstack((model.matrix[above], -model.matrix[below]), format="coo")
    limit = np.concatenate((model.row_upper[above], -model.row_lower[below]))
    row, column, value, count = entries.row, entries.col, entries.data, len(limit)
    lower, upper, rising = model.lower.copy(), model.upper.copy(), value > 0
    for _ in range(_MOST_PASSES):
        infinite = np.isinf(lower).sum() + np.isinf(upper).sum()
        with np.errstate(over="ignore", invalid="ignore"):
            least = value * np.where(rising, lower[column], upper[column])
            unbounded = ~np.isfinite(least)
            least[unbounded] = 0.0
            total, size = np.bincount(row, least, count), np.bincount(row, np.abs(least), count) + np.abs(limit)
            whole = np.bincount(row, least % 1, count) + np.abs(limit % 1) == 0
            margin = np.where(whole & (size < 2.0**53), 0.0, _MARGIN * size)
            bound = ((limit - total + margin)[row] + least) / value
        known = (np.bincount(row, unbounded, count)[row] == unbounded) & np.isfinite(bound)
        np.minimum.at(upper, column[known & rising], bound[known & rising])
        np.maximum.at(lower, column[known & ~rising], bound[known & ~rising])
        if np.isinf(lower).sum() + np.isinf(upper).sum() == infinite:
            break
    return lower, upper
