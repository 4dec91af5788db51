"""Bounds and sides such as 1e12, which stand for "none".

Without them the model is a relaxation, so its bounds and its infeasibility hold for the model itself. Its solutions
must still be checked.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from ..support.arrays import Floats
from ..support.linear import Linear

HUGE = 1e7  # beyond it, rounding errors reach the simplex method's tolerance of 1e-9
_ABOVE_SCALE = 1e3  # in a model whose continuous variables are all large, a huge bound is this many times larger still


def without_huge_bounds(model: Linear, centred: bool) -> Linear:
    """The same object if it has none. A `centred` model's solutions are known to lie near zero."""
    limits = np.abs(np.concatenate((model.lower, model.upper, model.row_lower, model.row_upper)))
    if not ((limits >= HUGE) & (limits < np.inf)).any():
        return model
    in_row, in_column = largest_entries(model.matrix), largest_entries(model.matrix.T.tocsr())
    huge = HUGE if centred else max(HUGE, _ABOVE_SCALE * _usual_value(model, in_row))
    with np.errstate(divide="ignore"):
        of_column = np.where(model.integer & (in_column > 0.0), HUGE, np.maximum(huge, HUGE / in_column))
    whole = abs(model.matrix) @ (~model.integer).astype(np.float64) == 0.0
    of_row = np.maximum(np.where(whole, HUGE, huge) * in_row, HUGE)
    lower, upper = _opened(model.lower, model.upper, of_column)
    row_lower, row_upper = _opened(model.row_lower, model.row_upper, of_row)
    before, after = (model.lower, model.upper, model.row_lower, model.row_upper), (lower, upper, row_lower, row_upper)
    if all(map(np.array_equal, before, after)):
        return model
    return replace(model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def has_huge_integers(model: Linear) -> bool:
    """Whether an integer variable in some row has a huge but finite bound."""
    bounds = np.abs([model.lower, model.upper])
    huge = model.integer & ((bounds > HUGE) & (bounds < np.inf)).any(axis=0)
    return bool(huge.any() and huge[model.matrix.indices].any())


def largest_entries(matrix: scipy.sparse.csr_array) -> Floats:
    """The size of each row's, or 0."""
    filled, largest = np.diff(matrix.indptr) > 0, np.zeros(matrix.shape[0])
    largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return largest


def _usual_value(model: Linear, in_row: Floats) -> float:
    """The size of a variable, as the rows' sides suggest it."""
    side = np.minimum(np.abs(model.row_lower), np.abs(model.row_upper))
    telling = (side > 0.0) & (side < np.inf) & (in_row > 0.0)
    return float(np.quantile(side[telling] / in_row[telling], 0.5, method="lower")) if telling.any() else 0.0


def _opened(lower: Floats, upper: Floats, huge: Floats) -> tuple[Floats, Floats]:
    """A range that lies far from zero as a whole is meant as it stands."""
    near = np.abs(np.clip(0.0, lower, upper)) < 0.1 * huge
    return np.where(near & (lower <= -huge), -np.inf, lower), np.where(near & (upper >= huge), np.inf, upper)
