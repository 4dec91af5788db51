"""The step between the values that a model's best solutions can have."""

import numpy as np

from ..support.arrays import Floats
from ..support.divisors import decimal_divisor
from ..support.linear import Linear


def objective_step(model: Linear) -> float:
    """Some best solution's value is the constant plus a multiple of this, unless it is 0."""
    steps = _steps(model) if model.integer.any() else None
    return 0.0 if steps is None else decimal_divisor(steps)


def _steps(model: Linear) -> Floats | None:
    """The terms that a best solution's cost is a whole combination of, if that can be told.

    A continuous variable with a cost, such as a makespan, that meets only integers in its rows is pushed against
    a bound or one of those rows. Either way its cost is a whole combination of that row's numbers.
    """
    matrix, paid = model.matrix, (model.cost != 0.0) & ~model.integer
    if not paid.any():
        return model.cost
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    own = np.flatnonzero(paid[matrix.indices])
    if (np.bincount(row, ~model.integer[matrix.indices])[row[own]] > 1).any():
        return None
    rate = np.zeros(matrix.shape[0])
    rate[row[own]] = model.cost[matrix.indices[own]] / matrix.data[own]
    ends = [(rate[row[own]], side[row[own]]) for side in (model.row_lower, model.row_upper)]
    ends += [(model.cost[paid], side[paid]) for side in (model.lower, model.upper)]
    limits = [factor[np.isfinite(side)] * side[np.isfinite(side)] for factor, side in ends]
    return np.concatenate(
        (model.cost[model.integer], (rate[row] * matrix.data)[model.integer[matrix.indices]], *limits)
    )
