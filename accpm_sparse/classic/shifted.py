"""The shifted cut: a new cut enters far enough back to keep the centre, and is then moved in."""

import numpy as np

from ..linalg.rows import Rows, combine, stack
from ..linalg.system import Breakdown
from ..support.arrays import Floats
from .barrier import Barrier

_MOST_MOVES = 400


def safe_distance(t: float, alpha: float, p: float, epsilon: float) -> float:
    """The slack η at which a cut of weight p adds at most ε² to the squared proximity.

    With w the cut's inward normal, t = wᵀH⁻¹w and α = -wᵀH⁻¹g, it adds (2pαη + p²t - pα²) / (η² + pt).
    """
    beta = np.sqrt(p**2 * alpha**2 + epsilon**2 * p * (alpha**2 + t * (epsilon**2 + p)))
    return float((p * alpha + beta) / epsilon**2)


def add_shifted(barrier: Barrier, row: Rows, group: int, side: float, p: float, epsilon: float) -> float:
    """Add one cut with weight p, no nearer than is safe. Returns how far back it stands from its true place."""
    direction = barrier.newton()
    normal = np.zeros(len(barrier.y))
    normal[: barrier.size] = -combine(row, np.ones(1), barrier.size)
    if group >= 0:
        normal[barrier.size + group] = -1.0
    slack = safe_distance(max(float(normal @ barrier.solve(normal)), 0.0), float(normal @ direction), p, epsilon)
    shifted = max(side, slack - float(normal @ barrier.y))
    barrier.rows, barrier.group = stack(barrier.rows, row), np.append(barrier.group, group)
    barrier.side, barrier.weight = np.append(barrier.side, shifted), np.append(barrier.weight, p)
    barrier.changed()
    return shifted - side


def move_in(barrier: Barrier, true_side: Floats, theta: float, epsilon: float) -> None:
    """γ ← γ + θ (wᵀy - γ) and centre, until y satisfies the true cuts; they then take their places, at weight 1."""
    for _ in range(_MOST_MOVES):
        reached = barrier.along(barrier.y)
        if (reached < true_side).all():
            barrier.side, barrier.weight = true_side, np.ones(len(true_side))
            return
        barrier.side = np.maximum(true_side, barrier.side - theta * (barrier.side - reached))
        barrier.centre(epsilon)
    raise Breakdown
