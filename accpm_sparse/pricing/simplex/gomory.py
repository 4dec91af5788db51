"""Gomory's mixed-integer cuts for one block. They rest on the layout's bounds, so they hold at every node."""

from typing import NamedTuple

import numpy as np

from ...linalg.rows import sparse_rows
from ...support.arrays import Floats
from ..protocol import Layout, Query
from .lp import BASIC
from .warm import LpStatus, WarmLp

_ROUNDS = 20  # later cuts are dense, and gain little
_AGE = 3  # rounds for which a slack cut stays, as it often binds again
_PER_ROUND = 50  # the most fractional integers
_AWAY = 0.005  # rounding errors are divided by the distance from a whole number
_NOISE = 1e-12  # a sum that is this small beside its terms is taken for 0
_ERROR = 1e-10  # the most that rounding may add to a cut whose side is 1: well within the LP's tolerance
_UNLIMITED = 1e3  # the span taken for an integer that lacks a bound, in estimating that
_BUDGET = 0.05  # seconds of work
_SECONDS_PER_ROUND, _SECONDS_PER_ENTRY = 5e-4, 2e-8  # seconds that NumPy takes over a round
_RANGE = 1e6  # of a cut's scaled coefficients
_VIOLATION = 1e-5  # as a share of the cut's terms


class Polyhedron(NamedTuple):
    matrix: Floats
    row_lower: Floats
    row_upper: Floats


def _cleaned(sums: Floats, terms: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Rows of coefficients without their noise, and how far each may be off at a point of that size."""
    clean = np.where(np.abs(sums) > _NOISE * terms, sums, 0.0)
    return clean, (np.abs(sums - clean) + np.finfo(float).eps * terms) @ size


def _gomory_cuts(rows: Polyhedron, block: Layout, lp: WarmLp, x: Floats) -> tuple[Floats, Floats]:
    """Cuts  matrix · x ≥ side  that `x` violates: at most one for each row of the tableau with a fractional integer.

    With z the rows' activities and the variables, such a row is aᵀz = 0. Measure each z from its nearer limit, as
    t ≥ 0, to get  Σ bⱼ tⱼ = β,  and let f be the fraction of β. Then  Σ gⱼ tⱼ ≥ 1,  where gⱼ is the greater of
    bⱼ / f and -bⱼ / (1 - f), after moving an integer's bⱼ by a whole number to between f - 1 and f.
    """
    height, z = len(rows.matrix), np.append(rows.matrix @ x, x)
    away = np.abs(x - np.rint(x)) * block.integer
    sources = np.argsort(-away, kind="stable")[: min(_PER_ROUND, np.count_nonzero(away > _AWAY))]
    multipliers = lp.inverse_rows(sources) * (lp.basis[:height] != BASIC)
    lower, upper = np.append(rows.row_lower, block.lower), np.append(rows.row_upper, block.upper)
    integer, limited = np.append(np.zeros(height, np.bool_), block.integer), np.isfinite(lower) | np.isfinite(upper)
    sign = np.where(z - lower <= upper - z, 1.0, -1.0)
    origin = np.where(limited, np.where(sign > 0.0, lower, upper), 0.0)
    magnitudes, span = np.abs(rows.matrix), np.nan_to_num(block.upper - block.lower, posinf=_UNLIMITED)
    size = np.abs(x) + np.abs(origin[height:]) + np.where(block.integer, span, lp.scale)
    a, error = _cleaned(multipliers @ rows.matrix, np.abs(multipliers) @ magnitudes, size)
    a = np.hstack((-multipliers, a))
    beta = -a @ origin
    usable = (np.abs(beta - np.rint(beta)) > _AWAY) & ~a[:, ~limited].any(axis=1)
    b, f = a[usable] * sign, beta[usable, None] % 1.0
    integral = b[:, integer]
    b[:, integer], more = _cleaned(integral - np.ceil(integral - f), np.abs(integral), size[block.integer])
    error = (error[usable] + more) / np.minimum(f, 1.0 - f)[:, 0]
    g = np.maximum(b / f, -b / (1.0 - f)) * sign * (lower < upper)
    of_rows, own = g[:, :height], g[:, height:]
    matrix, more = _cleaned(of_rows @ rows.matrix + own, np.abs(of_rows) @ magnitudes + np.abs(own), size)
    side = 1.0 + g @ origin - error - more
    good = (side - matrix @ x > _VIOLATION * (np.abs(side) + np.abs(matrix) @ np.abs(x))) & (error + more < _ERROR)
    sizes = np.abs(matrix) * lp.scale
    good &= sizes.max(axis=1) < _RANGE * np.where(sizes > 0.0, sizes, np.inf).min(axis=1)
    return matrix[good], side[good]


def with_cuts(rows: Polyhedron, block: Layout, query: Query) -> tuple[Polyhedron, float]:
    """The block's own rows, with which `rows` begins, and the cuts that bind at these costs; and the work."""
    own, basis, work, last = len(block.row_lower), None, 0.0, rows
    slack_for = np.zeros(len(rows.matrix), np.int64)
    for round_number in range(_ROUNDS + 1):
        lp = WarmLp(sparse_rows(rows.matrix), (rows.row_lower, rows.row_upper), (query.lower, query.upper), query.cost)
        if basis is not None:
            lp.basis = basis
        solution = lp.solve(lambda: True)
        work += solution.work + _SECONDS_PER_ROUND + _SECONDS_PER_ENTRY * rows.matrix.size
        if solution.status != LpStatus.OPTIMAL:
            break
        basis, height = lp.basis, len(rows.matrix)
        slack_for = (slack_for + 1) * (basis[:height] == BASIC) * (np.arange(height) >= own)
        last, kept = Polyhedron(*(part[slack_for == 0] for part in rows)), slack_for <= _AGE
        if round_number == _ROUNDS or work > _BUDGET:
            break
        cuts, side = _gomory_cuts(rows, block, lp, solution.x)
        if not len(side):
            break
        new = cuts, side, np.full(len(side), np.inf)
        rows = Polyhedron(*(np.concatenate((part[kept], more)) for part, more in zip(rows, new, strict=True)))
        slack_for = np.append(slack_for[kept], np.zeros(len(side), np.int64))
        basis = np.concatenate((basis[:height][kept], np.full(len(side), BASIC, np.int8), basis[height:]))
    return last, work
