"""Column generation on the restricted master LP, stabilised by boxstep (Marsten, Hogan and Blankenship, 1975).

The analytic centre finds the root's columns. This turns them into a vertex, pricing in any that are still missing,
does the same for each node on a warm basis, and settles what a centre cannot: that there is no solution, or no finite
optimum. It proves nothing itself. Every bound comes from the blocks, at its multipliers.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..core.options import OPTIMAL_GAP
from ..core.oracle import FEASIBILITY, Cuts
from ..core.status import Status
from ..linalg.rows import Rows, no_rows, stack
from ..support.arrays import Floats, Ints, Mask
from ..support.highs import Outcome
from ..support.jit import kernel
from .master_lp import HighsLp, OwnLp
from .protocol import MasterProblem, NodePricing, StaticVariables

_INFEASIBLE = 1e-8  # a proven violation of the linking rows, in sum, that is more than rounding
_CLOSE = 1e-9  # relative gap at which pricing stops
_FIRST_BOX, _GROWTH, _WIDEST = 1.0, 6.0, 1e4  # in widths; a box beyond the last is given up
_WIDEST_PENALTY = 1e9  # without Farkas pricing the box must stay; beyond this the simplex method loses the costs
_PHASE_CHANGES = 6  # in one solve; more are a cycle on rounding errors
_RESIDUE = 1e-12  # what rounding leaves of an entry that cancels; it would wreck the LP's scaling
_ROOM = 6  # columns per row, beyond which the older half leaves
_NO_COLUMNS = Cuts(no_rows(), np.zeros(0), np.zeros(0, np.int64), no_rows())

AnyPricing = TypeVar("AnyPricing", bound=NodePricing)


@dataclass(frozen=True)
class Vertex:
    weight: Floats  # of the columns that the master had at the time
    static: Floats  # the values of the static variables
    value: float


class RestrictedMaster(Generic[AnyPricing]):
    """The LP's columns: two artificial ones per linking row, the static variables, and the generated columns.

    The artificial ones keep the multipliers in a box around the best so far. With costs of 1, and none on the other
    columns, they also serve phase one. Where the blocks have no Farkas pricing there is no phase one: the box widens
    until the rows are met or the bound passes the cutoff.
    """

    columns: Cuts
    _sides: tuple[Floats, Floats]
    _keys: Floats  # sorted
    _used: Floats  # the last node at which each column had a weight

    def __init__(self, pricing: AnyPricing, width: Floats, keep_all: bool = False) -> None:
        """`width` is the first box. Columns that are too dear to generate twice are a reason to `keep_all`."""
        self.pricing, self._width, self._keep_all = pricing, width, keep_all
        self._run, self._unit, self._size = pricing.run, pricing.unit, len(width)
        self._first = 2 * self._size + len(pricing.problem.static.cost)
        self.bound, self.multipliers = -np.inf, np.zeros(self._size)
        self.vertex: Vertex | None = None
        self._box, self._phase_one, self._visits = _FIRST_BOX, False, 0
        self._build(_NO_COLUMNS)

    def move(self, pricing: AnyPricing, u: Floats, box: float = _FIRST_BOX) -> None:
        """Go to another node, and begin it with a bound at u."""
        earlier, self.pricing, self._visits = self.pricing, pricing, self._visits + 1
        room = _ROOM * (self._size + len(self._sides[0])) + 100
        crowded = len(self.columns) > room and not self._keep_all
        if crowded or not pricing.same_blocks(earlier):
            recent = self.columns.take(np.argsort(-self._used, kind="stable")[: room // 2])
            self._build(pricing.inherit(recent, earlier))
        elif not all(map(np.array_equal, sides := pricing.problem.sides(), self._sides)):
            if isinstance(self._lp, OwnLp):
                self._sides = sides
                self._lp.set_sides(*sides)
            else:
                self._build(self.columns)
        self.bound, self.multipliers, self.vertex = -np.inf, u, None
        self._box, self._phase_one, self._allowed = box, False, pricing.allows(self.columns)
        answer = pricing.generate(u)
        self.take_bound(answer.bound, u)
        self.add(answer.cuts)

    def add(self, columns: Cuts) -> int:
        """Returns how many were new. The node must allow them."""
        keys = self.pricing.keys(columns)
        known = np.append(self._keys, np.nan)[np.searchsorted(self._keys, keys)] == keys
        fresh = np.flatnonzero(~known & ~_of_static(self.pricing.problem, columns))
        if count := len(fresh):
            columns = columns if count == len(columns) else columns.take(fresh)
            self.columns = self.columns.join(columns)
            self._keys = np.sort(np.append(self._keys, keys[fresh]), kind="stable")
            self._used = np.append(self._used, np.full(count, self._visits - 0.5))
            self._allowed = np.append(self._allowed, np.ones(count, np.bool_))
            cost = columns.cost * (not self._phase_one) / self._unit
            entries = master_entries(columns.rows, self._row_of[columns.block])
            self._lp.add_columns(entries, cost, np.zeros(count), np.full(count, np.inf))
        return count

    def usable(self) -> Cuts:
        """The columns that the node allows."""
        return self.columns.take(np.flatnonzero(self._allowed))

    def weights(self) -> Floats:
        """Of every column, at the vertex."""
        assert self.vertex is not None
        return np.append(self.vertex.weight, np.zeros(len(self.columns) - len(self.vertex.weight)))

    def gap(self) -> float:
        """By how much of itself the bound can still rise, at most."""
        assert self.vertex is not None
        return max(self.vertex.value - self.bound, 0.0) / self._run.objective.scale(self.bound)

    def take_bound(self, bound: float, multipliers: Floats) -> None:
        if bound > self.bound:
            self.bound, self.multipliers = bound, multipliers

    def solve(
        self, cutoff: float, rounds: float = np.inf, tolerance: float = _CLOSE, share: float = 0.0, retry: bool = True
    ) -> Status:
        """`converged`; `infeasible` if no solution costs at most `cutoff`; `gap_limit` after `rounds`; or a stop.

        It has converged too once the bound cannot rise by `share` of its way to `cutoff`. With `retry`, HiGHS takes
        over where our own simplex stalls.
        """
        status = self._solve(cutoff, rounds, tolerance, share)
        if retry and status in (Status.STALLED, Status.UNBOUNDED) and isinstance(self._lp, OwnLp):
            self.vertex, self._phase_one = None, False
            self._build(self.columns if self._keep_all else self.usable(), sturdy=True)
            self._allowed = self.pricing.allows(self.columns)
            status = self._solve(cutoff, rounds, tolerance, share)
        return status

    def _solve(self, cutoff: float, rounds: float, tolerance: float, share: float) -> Status:
        pricing, problem, clock, changes = self.pricing, self.pricing.problem, self._run.clock, 0
        self._arrange()
        while self.bound <= cutoff and self.bound < np.inf:
            if stop := clock.stopped():
                return stop
            outcome = self._lp.solve(clock.stopped)
            pricing.charge(self._lp.work)
            if outcome != Outcome.kOptimal and (clock.stopped() or not pricing.farkas):
                return clock.stopped() or Status.STALLED
            if outcome != Outcome.kOptimal and self._box < np.inf:
                self._set_box(np.inf)
                continue
            if outcome == Outcome.kUnbounded:
                return Status.UNBOUNDED
            feasible = self._phase_one and outcome == Outcome.kOptimal and self._lp.value < _INFEASIBLE / 10
            if feasible or (outcome == Outcome.kInfeasible and not self._phase_one):
                if (changes := changes + 1) > _PHASE_CHANGES:
                    return Status.STALLED
                self._phase_one = not self._phase_one
                self._arrange()
                continue
            if outcome != Outcome.kOptimal:
                return Status.STALLED
            u, levels, value, artificial = self._read_solution()
            slack = share * (cutoff - value) if cutoff < np.inf else 0.0
            if not artificial and self._closed(value, tolerance, slack):
                return Status.CONVERGED
            if (rounds := rounds - 1) < 0:
                return Status.GAP_LIMIT
            before, (bound, columns) = self.bound, pricing.generate(u, levels, own_costs=not self._phase_one)
            if not self._phase_one:
                self.take_bound(bound, u)
            elif bound > _INFEASIBLE * self._unit * (1.0 + 1e-3 * np.abs(problem.rhs).sum()):
                self.bound = np.inf  # Farkas: no mixture of the blocks' points meets the linking rows
            if self.bound > cutoff or self.bound == np.inf:
                break
            if not artificial and self._closed(value, tolerance, slack):
                return Status.CONVERGED
            new = self.add(columns)
            kept = (bound - before) / (value - before) if -np.inf < before < value else float(bound > before)
            if artificial and self._box < np.inf and (not new or kept > 0.5):  # the share of its promise that was kept
                box = self._box * _GROWTH if not new or kept > 0.9 else self._box
                if box > _WIDEST_PENALTY:
                    return Status.STALLED
                self._set_box(np.inf if box >= _WIDEST and pricing.farkas else box)
            elif not new:
                return Status.CONVERGED if not artificial and self._closed(value, OPTIMAL_GAP, 0.0) else Status.STALLED
        return Status.INFEASIBLE

    def _read_solution(self) -> tuple[Floats, Floats, float, bool]:
        """The duals of the linking and the convexity rows, the value, and whether an artificial column is in use."""
        (x, duals), problem, size = self._lp.solution(), self.pricing.problem, self._size
        duals, value = duals * self._unit, self._lp.value * self._unit + problem.offset
        u, levels = duals[:size], np.append(duals, 0.0)[self._row_of[:-1]]
        u[u * problem.sense < 0.0] = 0.0
        artificial = self._phase_one or bool(x[: 2 * size].max(initial=0.0) > 1e-10)
        self._used[x[self._first :] > 0.0] = self._visits
        if not artificial:
            self.vertex = Vertex(np.maximum(x[self._first :], 0.0), x[2 * size : self._first], value)
        return u, levels, value, artificial

    def estimate(self, allowed: Mask, static: StaticVariables, pivots: int) -> float:
        """For strong branching: the LP's value over these columns after a few pivots. It proves nothing."""
        basis = self._lp.basis()
        self._limit(allowed, static)
        outcome = self._lp.solve(self._run.clock.stopped, pivots)
        self.pricing.charge(self._lp.work)
        self._lp.set_basis(basis)
        ended = outcome in (Outcome.kOptimal, Outcome.kIterationLimit)
        return self._lp.value * self._unit + self.pricing.problem.offset if ended else np.inf

    def _closed(self, value: float, tolerance: float, slack: float) -> bool:
        objective = self._run.objective
        bound = self.bound if self._run.options.bound_only else objective.round_up(self.bound)
        return value - bound <= max(tolerance * objective.scale(value), slack)

    def _build(self, columns: Cuts, sturdy: bool = False) -> None:
        problem, size, none = self.pricing.problem, self._size, np.zeros(self._first)
        self._row_of, self._sides = convexity_rows(problem), problem.sides()
        self._lp: HighsLp | OwnLp = (HighsLp if sturdy else OwnLp)(*self._sides)
        artificial = Rows(np.arange(2 * size + 1), np.tile(np.arange(size), 2), np.repeat([1.0, -1.0], size))
        self._lp.add_columns(stack(artificial, problem.static.entries), none, none, none)
        self.columns, self._allowed = _NO_COLUMNS, np.zeros(0, np.bool_)
        self._keys, self._used = np.zeros(0), np.zeros(0)
        self.add(columns)

    def _set_box(self, box: float) -> None:
        self._box = box
        self._arrange()

    def _arrange(self) -> None:
        """Give every column the cost and the bounds that the node, the box and the phase ask for."""
        reach, static = self._width * (self._box if self._box < np.inf else 0.0), self.pricing.problem.static
        edges = np.append(self.multipliers + reach, reach - self.multipliers)
        own = np.append(static.cost, self.columns.cost)
        if self._phase_one:
            edges[:], own[:] = self._unit, 0.0
        self._lp.set_costs(np.append(edges, own) / self._unit)
        self._limit(self._allowed, static)

    def _limit(self, allowed: Mask, static: StaticVariables) -> None:
        artificial = np.full(2 * self._size, np.inf if self._phase_one or self._box < np.inf else 0.0)
        low = np.concatenate((np.zeros(2 * self._size), static.lower, np.zeros(len(allowed))))
        self._lp.set_bounds(low, np.concatenate((artificial, static.upper, np.where(allowed, np.inf, 0.0))))


def convexity_rows(problem: MasterProblem) -> Ints:
    """The master's row for each block, or -1. A further -1 lets the block of a ray index it."""
    return np.append(np.where(problem.lone, -1, len(problem.rhs) + np.cumsum(~problem.lone) - 1), -1)


def _of_static(problem: MasterProblem, columns: Cuts) -> Mask:
    """Which are points or rays of a static variable, which has its one column already."""
    found, points = problem.lone[columns.block], columns.points
    if len(rays := np.flatnonzero(columns.block == FEASIBILITY)):
        assert points is not None
        found[rays] = np.isin(points.column[points.start[rays]], problem.static.number)
    return found


@kernel
def master_entries(usage: Rows, convexity: Ints) -> Rows:
    """Each column's usage without rounding residues, and a 1 in its `convexity` row unless that is negative."""
    size = len(usage.column) + len(convexity)
    start, row, value, used = np.zeros(len(convexity) + 1, np.int64), np.empty(size, np.int64), np.empty(size), 0
    for i in range(len(convexity)):
        for p in range(usage.start[i], usage.start[i + 1]):
            row[used], value[used] = usage.column[p], usage.value[p]
            used += abs(usage.value[p]) > _RESIDUE
        row[used], value[used] = convexity[i], 1.0
        start[i + 1] = used = used + (convexity[i] >= 0)
    return Rows(start, row[:used], value[:used])
