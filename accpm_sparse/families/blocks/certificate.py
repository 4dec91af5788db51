"""The bound that any multipliers of an LP's rows prove, whoever found them."""

import numpy as np

from ...arrays import Floats
from ...linear import Linear

_NOISE = 1e-9  # a reduced cost this small, relative to its terms, is rounding


def dual_bound(model: Linear, y: Floats, lower: Floats, upper: Floats, unit: float) -> float:
    """yᵀb + Σ_j min (c - Aᵀy)_j x_j for a model that minimises. `unit` is a typical cost."""
    side = np.where(y > 0.0, model.row_lower, model.row_upper)
    y = np.where(np.isfinite(side), y, 0.0)
    reduced = model.cost - model.matrix.T @ y
    rest = np.where(reduced > 0.0, lower, upper)
    noise = _NOISE * (np.abs(model.cost) + abs(model.matrix).T @ np.abs(y) + unit)
    counted = (reduced != 0.0) & (np.isfinite(rest) | (np.abs(reduced) > noise))
    return model.offset + float(y[y != 0.0] @ side[y != 0.0] + reduced[counted] @ rest[counted])
