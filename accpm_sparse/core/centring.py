"""The analytic centre of the cuts, by infeasible primal-dual Newton steps.

The centre maximises  q ln(bᵀu + Σ copies·z - ρ) + Σ ln s - ½ ‖(u - ū) / width‖²,  where s are the cuts'
slacks. With μ = (bᵀu + Σ copies·z - ρ) / q and weights x = μ / s, that is

    Σ x_i row_i + μ (u - ū) / width² = b,     Σ over block k of x_i = copies_k,     x_i s_i = μ.

The dense objective cut acts only through the scalar μ, which the master sets from ρ once a round, so it
stays out of the matrix. Each cut is written as its difference from the heaviest cut of its block. That
changes z and nothing else, but neighbouring cuts differ in few places, so the system is far sparser and
nothing large cancels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..jit import kernel
from ..linalg.rows import Rows, combine, subtract, times
from ..linalg.system import LinearSolver, System, factor_safely
from .oracle import Dual
from .pool import Pool, lengths

OBJECTIVE_WEIGHT = 1.0  # q, per cut; more saves few rounds and costs Newton steps
_BAND = 10.0  # centred enough: every x·s is within this factor of μ, after a full step
_MOST_STEPS = 8
_CORRECTORS = 2
_TO_BOUNDARY = 0.95


@dataclass(frozen=True)
class Centre:
    multipliers: Floats
    mu: float
    steps: int
    full_step: bool  # otherwise the weights are off the linking rows, and say little about the gap
    proximity: float  # root mean square of x·s / μ - 1


def centre(
    pool: Pool,
    dual: Dual,
    solver: LinearSolver,
    start: Centre,
    anchor: Floats,
    width: Floats,
    accuracy: float,
    hurry: Callable[[], object],
) -> Centre:
    """Move the pool's weights and slacks, and `start`, to the centre.

    `accuracy` is that of an iterative solve, as a share of the step's length in the barrier's own norm.
    """
    newton = _Newton(pool, dual, solver, anchor, start.mu / width**2)
    pool.reach = lengths(newton.rows, width)
    u, mu, products, steps = start.multipliers, start.mu, np.ones(1), 0
    while steps < _MOST_STEPS:
        steps += 1
        u, length = newton.step(u, mu, accuracy)
        products = pool.weight * pool.slack / mu
        if (length == 1.0 and products.min() > 1 / _BAND and products.max() < _BAND) or hurry():
            break
    return Centre(u, mu, steps, length == 1.0, float(np.sqrt(np.mean((products - 1) ** 2))))


class _Newton:
    """Newton steps on one set of cuts."""

    def __init__(self, pool: Pool, dual: Dual, solver: LinearSolver, anchor: Floats, stiffness: Floats) -> None:
        self._pool, self._solver, self._anchor, self._stiffness = pool, solver, anchor, stiffness
        cuts, self._copies = pool.cuts, dual.copies
        heaviest = _heaviest(cuts.block, pool.weight, pool.blocks)
        reference = heaviest[cuts.block]
        self.rows = subtract(cuts.rows, reference)
        self._cost = cuts.cost - np.where(reference >= 0, cuts.cost[reference], 0.0)
        present = np.flatnonzero(heaviest >= 0)
        taken = np.zeros(len(pool))
        taken[heaviest[present]] = dual.copies[present]
        self._rhs = dual.rhs - combine(cuts.rows, taken, len(anchor))
        fixed, (start, column, value) = pool.fixed, self.rows  # a bound has one entry, and joins the diagonal
        coupling = Rows(start[fixed:] - fixed, column[fixed:], value[fixed:])
        solver.prepare(System(coupling, cuts.block[fixed:], pool.blocks, len(anchor)))

    def step(self, u: Floats, mu: float, accuracy: float) -> tuple[Floats, float]:
        """Returns the new multipliers and the step's length."""
        pool, rows, block = self._pool, self.rows, self._pool.cuts.block
        x, s, fixed = pool.weight, pool.slack, pool.fixed
        d = x / s
        diagonal = self._stiffness + np.bincount(rows.column[:fixed], d[:fixed], len(u))
        factor_safely(self._solver, d[fixed:], diagonal)
        room = self._cost - times(rows, u)
        pull = self._rhs - self._stiffness * (u - self._anchor)
        target = np.full(len(x), mu)
        best = None
        du, known = np.zeros(len(u)), np.zeros(len(u))
        for _ in range(1 + _CORRECTORS):
            aim = target / s + x - d * room
            rhs = pull - combine(rows, _balance(aim, d, block, self._copies)[0], len(u))
            # An error here only leaves the weights off the linking rows, which the next step mends.
            allowed = accuracy * abs(float(du @ known)) ** 0.5
            du, known = du + self._solver.solve(rhs - known, allowed, accuracy), rhs
            moved = times(rows, du)
            weight, z = _balance(aim + d * moved, d, block, self._copies)
            dx, ds = weight - x, room - moved - z[block] - s
            primal, dual = _longest(x, dx), _longest(s, ds)
            if best is not None and min(primal, dual) <= min(best[:2]):
                break
            best = primal, dual, du, dx, ds
            if min(primal, dual) == 1.0:
                break
            target = mu - primal * dual * dx * ds
        assert best is not None
        primal, dual, du, dx, ds = best
        pool.weight, pool.slack = x + primal * dx, s + dual * ds
        return u + dual * du, min(primal, dual)


@kernel
def _heaviest(block: Ints, weight: Floats, blocks: int) -> Ints:
    """Each block's heaviest cut, or -1. One more -1 at the end serves the feasibility cuts."""
    out = np.full(blocks + 1, -1)
    for i in range(len(block)):
        if block[i] >= 0 and (out[block[i]] < 0 or weight[i] > weight[out[block[i]]]):
            out[block[i]] = i
    return out


@kernel
def _balance(aim: Floats, d: Floats, block: Ints, copies: Floats) -> tuple[Floats, Floats]:
    """The weights aim + d·z[block], and the z that makes each block's weights sum to its copies."""
    z, total = np.zeros(len(copies) + 1), np.zeros(len(copies) + 1)
    for i in range(len(d)):
        z[block[i]] += aim[i]
        total[block[i]] += d[i]
    for k in range(len(copies)):
        z[k] = (copies[k] - z[k]) / total[k] if total[k] > 0.0 else 0.0
    z[-1] = 0.0
    weight = np.empty(len(d))
    for i in range(len(d)):
        weight[i] = aim[i] + d[i] * z[block[i]]
    return weight, z


@kernel
def _longest(value: Floats, change: Floats) -> float:
    """The longest step, up to 1, that keeps every value well above zero."""
    worst = _TO_BOUNDARY
    for i in range(len(value)):
        worst = max(worst, -change[i] / value[i])
    return _TO_BOUNDARY / worst
