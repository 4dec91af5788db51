"""A weighted barrier, and primal Newton steps to its centre.

The variables are y = (u, z), with one z for each group of rows. The barrier is

    f(y) = -q ln(gainᵀy - ρ) - Σ_i p_i ln(side_i - row_iᵀu - z_group(i)) - Σ ln(u - lower) - Σ ln(upper - u).

The z are eliminated as in `linalg.system`, and the dense objective row enters by Sherman-Morrison.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..linalg.rows import Rows, combine, times
from ..linalg.system import Breakdown, LinearSolver, System, factor_safely
from ..support.arrays import Floats, Ints

_MOST_STEPS = 300  # in one centring


@dataclass
class Barrier:
    """`y` is strictly inside. Call `changed` after changing the rows."""

    rows: Rows
    group: Ints
    side: Floats
    weight: Floats
    lower: Floats
    upper: Floats
    gain: Floats
    rho: float
    q: float
    y: Floats
    solver: LinearSolver
    steps: int = 0
    proximity: float = np.inf
    stop: Callable[[], object] = bool  # once true, no more Newton steps are taken

    def __post_init__(self) -> None:
        self.changed()

    def changed(self) -> None:
        self.size = len(self.lower)
        self.solver.prepare(System(self.rows, self.group, len(self.y) - self.size, self.size))

    def along(self, y: Floats) -> Floats:
        """row_iᵀu + z_group(i), for every row."""
        return times(self.rows, y[: self.size]) + np.append(y[self.size :], 0.0)[self.group]

    def level(self) -> float:
        return float(self.gain @ self.y)

    def slacks(self) -> Floats:
        """Of the rows, the lower bounds, the upper bounds and the objective cut."""
        u = self.y[: self.size]
        return np.concatenate(
            (self.side - self.along(self.y), u - self.lower, self.upper - u, [self.level() - self.rho])
        )

    def _weights(self) -> Floats:
        return np.concatenate((self.weight, np.ones(2 * self.size), [self.q]))

    def _rates(self, dy: Floats) -> Floats:
        """How the slacks change along dy."""
        return np.concatenate((-self.along(dy), dy[: self.size], -dy[: self.size], [self.gain @ dy]))

    def _gather(self, per_row: Floats) -> Floats:
        """Σ_i per_row_i (row_i, unit vector of its group)."""
        per_group = np.bincount(self.group + 1, per_row, len(self.y) - self.size + 1)[1:]
        return np.concatenate((combine(self.rows, per_row, self.size), per_group))

    def newton(self) -> Floats:
        """Factor the Hessian at y. Returns the Newton direction, and sets the proximity δ = √(gᵀH⁻¹g)."""
        slack, count, size = self.slacks(), len(self.side), self.size
        if not slack.min() > 0.0 or self.stop():
            raise Breakdown
        pull = self._weights() / slack
        self._curve, edges = (pull / slack)[:count], (pull / slack)[count:-1]
        factor_safely(self.solver, self._curve, edges[:size] + edges[size:])
        self._total = self._gather(self._curve)[size:]
        self._towards = self._solve_without_objective(self.gain)
        self._softness = slack[-1] / pull[-1] + self.gain @ self._towards
        self.gradient = self._gather(pull[:count]) - pull[-1] * self.gain
        self.gradient[:size] += pull[count + size : -1] - pull[count : count + size]
        direction = -self.solve(self.gradient)
        self.proximity = float(np.sqrt(self._weights() @ (self._rates(direction) / slack) ** 2))
        return direction

    def solve(self, rhs: Floats) -> Floats:
        """H⁻¹ rhs, for the Hessian of the last `newton`."""
        plain = self._solve_without_objective(rhs)
        return plain - self._towards * (self.gain @ plain) / self._softness

    def _solve_without_objective(self, rhs: Floats) -> Floats:
        size = self.size
        z = rhs[size:] / self._total
        reduced = rhs[:size] - combine(self.rows, self._curve * np.append(z, 0.0)[self.group], size)
        u = self.solver.solve(reduced)
        return np.concatenate((u, z - self._gather(self._curve * times(self.rows, u))[size:] / self._total))

    def centre(self, epsilon: float) -> Floats:
        """Newton steps with an exact line search until δ ≤ ε. Returns the direction that was left untaken."""
        for _ in range(_MOST_STEPS):
            direction = self.newton()
            if self.proximity <= epsilon:
                return direction
            self.y = self.y + _exact_step(self.slacks(), self._rates(direction), self._weights()) * direction
            self.steps += 1
        raise Breakdown

    def duals(self, direction: Floats) -> Floats:
        """The rows' multipliers. Taken one Newton step on, they satisfy the dual equations exactly."""
        slack = self.slacks()
        pull = self._weights() / slack * np.maximum(1.0 - self._rates(direction) / slack, 1e-9)
        return pull[: len(self.side)] / pull[-1]


def _exact_step(slack: Floats, rate: Floats, weight: Floats) -> float:
    """The minimiser of -Σ weight · ln(slack + step · rate), by Newton's method kept within a bracket."""
    relative = rate / slack
    if not relative.min() < 0.0:
        raise Breakdown
    low, high = 0.0, -1.0 / relative.min()
    step = min(1.0, high / 2)
    for _ in range(50):
        share = relative / (1.0 + step * relative)
        slope, curvature = -weight @ share, weight @ share**2
        if slope**2 <= 1e-10 * curvature:
            break
        low, high = (step, high) if slope < 0.0 else (low, step)
        step -= slope / curvature
        step = step if low < step < high else (low + high) / 2
    return float(step)
