"""Coordinates in which the first stage has an interior, as a centre needs.

Equations are eliminated. So are inequalities that no point leaves slack, which one LP finds (Freund, Roundy and Todd).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from ..core.oracle import FEASIBILITY, Cuts
from ..core.run import Run
from ..linalg.rows import Rows, matrix_of, sparse_rows
from ..pricing.simplex.warm import LpStatus
from ..support.arrays import Floats, Ints
from ..support.linear import Linear
from .certificate import solve_lp

_THINNEST = 1e-6  # of the variables' widths: less room than this is no interior
_DEPENDENT = 1e-9  # a pivot of the normalised equations below this adds no rank
_CANCELLED = 1e-12  # of its terms


class Region(NamedTuple):
    """x = origin + basis · u, where u are the values of the `free` variables."""

    free: Ints
    origin: Floats
    basis: scipy.sparse.csr_array
    lower: Floats  # of u
    upper: Floats
    walls: Cuts  # the other inequalities, in u
    inner: Floats  # a u that leaves them all slack

    def point(self, u: Floats) -> Floats:
        return np.asarray(self.origin + self.basis @ u)

    def within(self, u: Floats) -> Floats:
        """u, or else the last point before it on the way from `inner` that meets the inequalities."""
        room = self.walls.room(u)
        if not (broken := room < 0.0).any():
            return u
        slack = np.maximum(self.walls.room(self.inner)[broken], 0.0)
        return np.asarray(self.inner + (slack / (slack - room[broken])).min() * (u - self.inner))

    def cuts(self, slope: Rows, constant: Floats, block: Ints) -> Cuts:
        """constant + slopeᵀx as the master takes it, which maximises the negated cost."""
        if len(self.free) == len(self.origin):
            return Cuts(slope, -constant, block)
        matrix = matrix_of(slope, len(self.origin))
        moved = matrix @ self.basis
        moved = moved * (abs(moved) > _CANCELLED * (abs(matrix) @ abs(self.basis)))
        return Cuts(sparse_rows(scipy.sparse.csr_array(moved)), -constant - matrix @ self.origin, block)


def region_of(first: Linear, width: Floats, run: Run) -> Region | None:
    """None if no feasible point is found."""
    first = with_bounds_from_rows(first)
    size, height = len(first.cost), len(first.row_lower)
    if (first.lower > first.upper).any():
        return None
    matrix = scipy.sparse.vstack((first.matrix, scipy.sparse.eye_array(size, format="csr")), "csr")
    low, high = np.append(first.row_lower, first.lower), np.append(first.row_upper, first.upper)
    below, above = (np.flatnonzero(np.isfinite(side) & (low != high)) for side in (low, high))
    source, equal = np.append(below, above), np.flatnonzero(low == high)
    walls, sides = scipy.sparse.vstack((-matrix[below], matrix[above]), "csr"), np.append(-low[below], high[above])
    inner, loose = np.clip(0.0, first.lower, first.upper), np.ones(len(source), np.bool_)
    if height:
        if (found := _relative_interior(walls, sides, matrix[equal], high[equal], width, run)) is None:
            return None
        inner, loose = np.clip(found[0], first.lower, first.upper), found[1]
    tight = np.union1d(equal, source[~loose])
    free, basis = _null_space(matrix[tight[tight < height]], tight[tight >= height] - height, width)
    none = Cuts(sparse_rows(np.zeros((0, len(free)))), np.zeros(0), np.zeros(0, np.int64))
    region = Region(free, inner - basis @ inner[free], basis, first.lower[free], first.upper[free], none, inner[free])
    kept = np.flatnonzero(loose & ~np.isin(source, height + free))
    cuts = region.cuts(sparse_rows(walls[kept]), -sides[kept], np.full(len(kept), FEASIBILITY))
    rows = cuts.rows
    furthest = rows.value * np.where(rows.value > 0.0, region.upper[rows.column], region.lower[rows.column])
    most = np.bincount(np.repeat(np.arange(len(cuts)), np.diff(rows.start)), furthest, len(cuts))
    return region._replace(walls=cuts.take(np.flatnonzero((most > cuts.cost) & (np.diff(rows.start) > 0))))


def with_bounds_from_rows(first: Linear) -> Linear:
    """Its rows with one entry, which is how some modelling tools write every bound, become bounds."""
    single, lower, upper = np.diff(first.matrix.indptr) == 1, first.lower.copy(), first.upper.copy()
    rows = first.matrix[single]
    ends = first.row_lower[single] / rows.data, first.row_upper[single] / rows.data
    np.maximum.at(lower, rows.indices, np.minimum(*ends))
    np.minimum.at(upper, rows.indices, np.maximum(*ends))
    sides = {"row_lower": first.row_lower[~single], "row_upper": first.row_upper[~single]}
    return replace(first, matrix=first.matrix[~single], lower=lower, upper=upper, **sides)


def _relative_interior(
    walls: scipy.sparse.csr_array,
    sides: Floats,
    equations: scipy.sparse.csr_array,
    rhs: Floats,
    width: Floats,
    run: Run,
) -> tuple[Floats, np.ndarray] | None:
    """A point, and the inequalities that it leaves slack. With x = width · z / α, each slack counts up to 1 / α."""
    count, size = len(sides), len(width)
    rows = scipy.sparse.vstack((walls, equations), "csr") @ scipy.sparse.diags_array(width)
    length = abs(rows) @ np.ones(size)
    unit = scipy.sparse.diags_array(1.0 / np.where(length > 0.0, length, 1.0))
    homogeneous = scipy.sparse.csr_array(-np.append(sides, rhs)[:, None])
    slacks = scipy.sparse.eye_array(len(length), count, format="csr")
    lp = Linear(
        np.append(np.zeros(size + 1), -np.ones(count)),
        scipy.sparse.hstack((unit @ rows, unit @ homogeneous, slacks), "csr"),
        np.append(np.full(count, -np.inf), np.zeros(len(rhs))),
        np.zeros(len(length)),
        np.concatenate((np.full(size, -np.inf), [1.0], np.zeros(count))),
        np.concatenate((np.full(size, np.inf), [1.0 / _THINNEST], np.ones(count))),
        np.zeros(size + 1 + count, np.bool_),
    )
    found = solve_lp(lp, run)
    if found.status is not LpStatus.OPTIMAL:
        return None
    return width * found.x[:size] / found.x[size], found.x[size + 1 :] > 1e-3


def _null_space(equations: scipy.sparse.csr_array, fixed: Ints, width: Floats) -> tuple[Ints, scipy.sparse.csr_array]:
    """The variables that stay free, and how all variables move with each. A pivoted QR picks those that do not."""
    used = np.setdiff1d(equations.indices, fixed)
    dense, basic, moves = equations[:, used].toarray() * width[used], used[:0], np.zeros((0, len(used)))
    if len(used):
        dense /= np.maximum(np.linalg.norm(dense, axis=1), 1e-300)[:, None]
        triangle, order = scipy.linalg.qr(dense, mode="r", pivoting=True)
        rank = np.count_nonzero(np.abs(triangle.diagonal()) > _DEPENDENT)
        moves = -scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
        basic, used = used[order[:rank]], used[order[rank:]]
    free = np.setdiff1d(np.arange(len(width)), np.append(fixed, basic))
    i, j = np.nonzero(np.abs(moves) > _CANCELLED)
    value = np.append(np.ones(len(free)), moves[i, j] * width[basic[i]] / width[used[j]])
    places = np.append(free, basic[i]), np.append(np.arange(len(free)), np.searchsorted(free, used[j]))
    return free, scipy.sparse.csr_array((value, places), shape=(len(width), len(free)))
