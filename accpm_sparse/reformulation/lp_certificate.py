"""The bound that any multipliers of an LP's rows prove, whoever found them."""

import numpy as np

from ..support.arrays import Floats
from ..support.linear import Linear

_NOISE = 1e-9  # a reduced cost this small, relative to its terms or to the typical cost, is rounding
RESIDUE = 1e-13  # of the typical cost: a smaller one is taken for what rounding has left of 0
_SMALL = 1e6  # a cost that is smaller than the typical one by more than this factor is held to its own scale


def dual_bound(model: Linear, y: Floats) -> float:
    """yᵀb + Σ_j min (c - Aᵀy)_j x_j for a model that minimises."""
    side = np.where(y > 0.0, model.row_lower, model.row_upper)
    y = np.where(np.isfinite(side), y, 0.0)
    reduced = model.cost - model.matrix.T @ y
    rest = np.where(reduced > 0.0, model.lower, model.upper)
    usual = usual_costs(model.cost, typical_cost(model))
    noise = _NOISE * (np.abs(model.cost) + abs(model.matrix).T @ np.abs(y) + usual)
    counted = (reduced != 0.0) & (np.isfinite(rest) | (np.abs(reduced) > noise))
    return model.offset + float(y[y != 0.0] @ side[y != 0.0] + reduced[counted] @ rest[counted])


def usual_costs(cost: Floats, typical: float) -> Floats:
    """What the rounding in each variable's reduced cost is measured by, besides its terms."""
    return np.where(np.abs(cost) > RESIDUE * typical, np.minimum(typical, _SMALL * np.abs(cost)), typical)


def typical_cost(model: Linear) -> float:
    """What costs are divided by before they meet a solver's absolute tolerances."""
    sizes = np.abs(model.cost[model.cost != 0.0])
    return (
        max(float(np.quantile(sizes[:: len(sizes) // 5000 + 1], 0.2)), 1e-7 * float(sizes.max())) if len(sizes) else 1.0
    )
