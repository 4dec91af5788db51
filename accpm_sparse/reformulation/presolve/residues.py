"""Sides and bounds such as 0.1 + 0.2 - 0.3, which stand for 0.

The block solvers take their data at its word. To them a demand of 1e-17 would force a set-up that no solution needs.
"""

from dataclasses import replace

import numpy as np

from ...support.linear import Linear

GIVEN, DERIVED = 1e-11, 1e-9  # the largest residue: in the user's data, and once fixed variables have multiplied it
_NEGLIGIBLE = 1e-7  # a side beside its row's largest entry; and what a bound adds to any row or to the cost


def without_residues(model: Linear, largest: float = GIVEN) -> Linear:
    sides, bounds = np.array([model.row_lower, model.row_upper]), np.array([model.lower, model.upper])
    tiny_side, tiny_bound = ((values != 0.0) & (np.abs(values) <= largest) for values in (sides, bounds))
    if not (tiny_side.any() or tiny_bound.any()) or not model.matrix.nnz:
        return model
    row, column = (abs(model.matrix).max(axis=axis).toarray().ravel() for axis in (1, 0))
    sides[tiny_side & (np.abs(sides) <= _NEGLIGIBLE * row)] = 0.0
    bounds[tiny_bound & (np.abs(bounds) <= _NEGLIGIBLE / np.maximum(column + np.abs(model.cost), 1.0))] = 0.0
    return replace(model, row_lower=sides[0], row_upper=sides[1], lower=bounds[0], upper=bounds[1])
