"""The same model as another user might have written it."""

import numpy as np
import scipy.sparse

from accpm_sparse import Model


def disguised(model: Model, seed: int, decades: float = 2.0, *, columns_too: bool = True) -> Model:
    """No blocks, no names, another order, a third of the rows negated, and other units.

    Rows and continuous variables are scaled by factors between 10^-decades and 10^decades. The optimum stays.
    """
    return disguise(model, seed, decades, columns_too=columns_too)[0]


def disguise(
    model: Model, seed: int, decades: float = 2.0, *, columns_too: bool = True
) -> tuple[Model, np.ndarray, np.ndarray]:
    """Also gives the original number of each row and of each variable."""
    random, linear = np.random.default_rng(seed), model.linear
    height, width = linear.matrix.shape
    rows, columns = random.permutation(height), random.permutation(width)
    integer = linear.integer[columns]
    factor = 10.0 ** random.uniform(-decades, decades, height) * random.choice([1.0, 1.0, -1.0], height)
    unit = np.where(integer | (not columns_too), 1.0, 10.0 ** random.uniform(-decades, decades, width))
    matrix = scipy.sparse.csr_array(linear.matrix[rows][:, columns])
    matrix.data = matrix.data * np.repeat(factor, np.diff(matrix.indptr)) * unit[matrix.indices]
    low, high = linear.row_lower[rows] * factor, linear.row_upper[rows] * factor
    other = Model(
        linear.cost[columns] * unit,
        matrix,
        np.where(factor > 0, high, low),
        row_lower=np.where(factor > 0, low, high),
        lower=linear.lower[columns] / unit,
        upper=linear.upper[columns] / unit,
        integer=integer,
        maximize=linear.maximize,
        offset=linear.offset,
    )
    return other, rows, columns
