"""The LP of a node: the first stage in a box, a variable for each group's cost, and the pool's cuts that matter."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.oracle import FEASIBILITY
from ..core.run import Run
from ..linalg.rows import Rows, combine, matrix_of, no_rows, sparse_rows, stack, take, times
from ..pricing.simplex.lp import AT_UPPER, BASIC
from ..pricing.simplex.warm import LpSolution, LpStatus, WarmLp
from ..reformulation.lp_certificate import dual_bound
from ..support.arrays import Floats, Ints
from ..support.linear import Linear
from .certificate import with_cuts
from .cuts import BendersCuts, no_cuts

_VIOLATED = 1e-11  # of a cut's terms
_IDLE = 100  # solves for which a slack cut stays in the LP
_MOST_UNGROUPED = 30  # violated cuts that bound no single group, and enter at a time
_SOLVE_WORK, _BUILD_WORK, _ENTRY_WORK = 1e-4, 2e-4, 3e-8  # seconds that a solve, a new LP and its entries count for


class Basis(NamedTuple):
    status: NDArray[np.int8]  # of the first stage's rows, and of the variables
    tight: Ints  # the cuts that are not basic, by their numbers in the pool


class Vertex(NamedTuple):
    bound: float  # proven: +inf if there is no point, -inf if nothing is known
    point: Floats | None  # the first stage, then the groups' costs
    reduced: Floats  # the first stage's reduced costs in that proof
    moved: bool  # it took a pivot


class MasterLp:
    """A cut holds in every box, and stays in the pool for good."""

    _lp: WarmLp
    _place: Ints  # of each cut among those in the LP, or -1
    _built: int  # the solve at which idle cuts were last looked for

    def __init__(self, first: Linear, groups: int, run: Run) -> None:
        none = np.zeros(0, np.int64)
        self._base, self._run = with_cuts(first, no_cuts(), none, none, groups), run
        self._height, self._size = first.matrix.shape
        self._own, self.groups, self.work = sparse_rows(self._base.matrix), groups, 0.0
        self._pool, self._side, self._group = no_rows(), np.zeros(0), none  # pool · point ≤ side
        self._needed, self._solves = none, 0  # the last solve in which each cut was tight
        self._box = first.lower, first.upper
        self._build(none)

    def add(self, cuts: BendersCuts, at: Floats | None = None, depth: float = 0.0) -> bool:
        """All of them, or those that a point violates; an optimality cut, by that depth. Whether there were any."""
        bounding = np.flatnonzero(cuts.group != FEASIBILITY)
        ends, (start, column, value) = cuts.slope.start[bounding + 1], cuts.slope
        start = start + np.searchsorted(bounding, np.arange(len(start)))
        rows = Rows(start, np.insert(column, ends, self._size + cuts.group[bounding]), np.insert(value, ends, -1.0))
        return self._keep(rows, -cuts.constant, cuts.group, at, depth)

    def add_total(self, slope: Floats, constant: float, feasibility: bool, at: Floats) -> bool:
        """As `add`, for one cut on the sum of all groups' costs, or else on 0."""
        row = np.append(slope, np.full(self.groups, 0.0 if feasibility else -1.0))
        return self._keep(sparse_rows(row[None]), np.array([-constant]), np.array([FEASIBILITY]), at)

    def solve(self, lower: Floats, upper: Floats, basis: Basis | None = None, cutoff: float = np.inf) -> Vertex:
        """Over the whole pool, unless the bound passes `cutoff` before."""
        self._box, self._solves, pivots = (lower, upper), self._solves + 1, 0
        if basis is not None:
            self._enter(basis.tight, basis)
        while True:
            found = self._solved()
            if found.status is not LpStatus.OPTIMAL:
                if found.status is LpStatus.UNBOUNDED and len(self._active) < len(self._side):
                    self._enter(np.arange(len(self._side)), self.basis())
                    continue
                return Vertex(found.bound, None, np.zeros(self._size), True)
            pivots += found.pivots
            self._needed[self._active[found.duals[self._height :] != 0.0]] = self._solves
            if found.bound > cutoff or not len(violated := self._most_violated(found.x)):
                break
            self._enter(violated, self.basis())
        bound = found.bound + self._base.offset if found.bound > -np.inf else dual_bound(self.linear(), found.duals)
        reduced = self._base.cost - combine(self._rows, found.duals, len(found.x))
        found.x[: self._size] = np.minimum(np.maximum(found.x[: self._size], lower), upper)
        return Vertex(bound, found.x, reduced[: self._size], pivots > 0)

    def estimate(self, lower: Floats, upper: Floats, basis: Basis, pivots: int) -> float:
        """About the value in another box, from at most so many pivots. It proves nothing."""
        self._enter(basis.tight, basis)
        self._lp.set_bounds(lower, upper, slice(self._size))
        found = self._lp.solve(iteration_limit=pivots)
        self.work += _SOLVE_WORK + found.work
        return np.inf if found.status is LpStatus.INFEASIBLE else found.value + self._base.offset

    def basis(self) -> Basis:
        status, end = self._lp.basis, self._height + len(self._active)
        tight = self._active[status[self._height : end] != BASIC]
        return Basis(np.concatenate((status[: self._height], status[end:])), tight)

    def linear(self) -> Linear:
        """The LP as it was last solved."""
        base, (lower, upper) = self._base, self._box
        return replace(
            base,
            matrix=matrix_of(self._rows, len(base.cost)),
            row_lower=self._sides[0],
            row_upper=self._sides[1],
            lower=np.append(lower, base.lower[self._size :]),
            upper=np.append(upper, base.upper[self._size :]),
        )

    def _keep(self, rows: Rows, side: Floats, group: Ints, at: Floats | None, depth: float = 0.0) -> bool:
        if at is not None:
            which = _violated(rows, side + depth * (group != FEASIBILITY), at)[0]
            rows, side, group = take(rows, which), side[which], group[which]
        self._pool, self._side = stack(self._pool, rows), np.append(self._side, side)
        self._group, self._needed = np.append(self._group, group), np.append(self._needed, np.zeros_like(group))
        self._place = np.append(self._place, np.full(len(side), -1))
        return bool(len(side))

    def _solved(self) -> LpSolution:
        """A warm start can fail where a cold one does not."""
        for cold in False, True:
            if cold:
                self._build(self._active)
            self._lp.set_bounds(*self._box, slice(self._size))
            found = self._lp.solve(self._run.clock.out_of_time)
            self.work += _SOLVE_WORK + found.work
            if found.status is not LpStatus.UNKNOWN:
                break
        return found

    def _most_violated(self, point: Floats) -> Ints:
        """Of those outside the LP: the deepest of each group, and some of the rest."""
        which, depth = _violated(self._pool, self._side, point, self._place >= 0)
        self.work += 1e-9 * len(self._pool.value)
        if len(which) < 2:
            return which
        which = which[np.argsort(-depth, kind="stable")]
        group = self._group[which]
        return np.union1d(which[np.unique(group, return_index=True)[1]], which[group == FEASIBILITY][:_MOST_UNGROUPED])

    def _enter(self, cuts: Ints, basis: Basis) -> None:
        """Go on from this basis, with these cuts in the LP. Those that have long been slack may leave."""
        self._needed[cuts] = self._needed[basis.tight] = self._solves
        if (self._place[cuts] < 0).any() or self._solves > self._built + _IDLE:
            self._built = self._solves
            if not np.array_equal(wanted := np.flatnonzero(self._needed > max(self._solves - _IDLE, 0)), self._active):
                self._build(wanted)
        status = np.full(len(self._active), BASIC, np.int8)
        status[self._place[basis.tight]] = AT_UPPER
        self._lp.basis = np.concatenate((basis.status[: self._height], status, basis.status[self._height :]))

    def _build(self, active: Ints) -> None:
        base, self._active, self._built = self._base, active, self._solves
        self._place = np.full(len(self._side), -1)
        self._place[active] = np.arange(len(active))
        self._rows = stack(self._own, take(self._pool, active))
        self._sides = (
            np.append(base.row_lower, np.full(len(active), -np.inf)),
            np.append(base.row_upper, self._side[active]),
        )
        self._lp = WarmLp(self._rows, self._sides, (base.lower, base.upper), base.cost)
        self.work += _BUILD_WORK + _ENTRY_WORK * len(self._rows.value)


def _violated(
    rows: Rows, side: Floats, point: Floats, skipped: NDArray[np.bool_] | bool = False
) -> tuple[Ints, Floats]:
    """Which, and by how much."""
    excess = times(rows, point) - side
    if len(which := np.flatnonzero((excess > 0.0) & ~np.asarray(skipped))):
        own = take(rows, which)
        terms = np.abs(side[which]) + times(own._replace(value=np.abs(own.value)), np.abs(point))
        which = which[excess[which] > _VIOLATED * terms]
    return which, excess[which]
