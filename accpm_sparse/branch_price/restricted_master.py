"""The restricted master: the Dantzig-Wolfe LP over the columns found so far, on a warm simplex basis.

The analytic centre finds the root's columns. This turns them into a vertex, pricing in any that are still missing,
does the same for each node, and settles what a centre cannot: that there is no solution, or no finite optimum.
It proves nothing itself. Every bound comes from the blocks, at its multipliers.
"""

from dataclasses import dataclass

import numpy as np

from ..core.options import OPTIMAL_GAP
from ..core.oracle import FEASIBILITY, Cuts
from ..core.pool import Fingerprints
from ..core.status import Status
from ..linalg.rows import Rows, no_rows, stack, take, times
from ..support.arrays import Floats, Ints, Mask
from ..support.highs import Outcome
from ..support.jit import kernel
from .columns import allowed, inherited, mixture
from .linking_rows import fitting
from .master_lp import HighsLp, OwnLp
from .pricing import Pricing

_INFEASIBLE = 1e-8  # a proven violation of the linking rows, in sum, that is more than rounding
_CLOSE = 1e-9  # relative gap at which pricing stops
_FIRST_BOX, _GROWTH, _WIDEST = 1.0, 6.0, 1e4  # in widths; a box beyond the last is given up
_RESIDUE = 1e-12  # what rounding leaves of an entry that cancels; it would wreck the LP's scaling
_ROOM = 6  # columns per row, beyond which the older half leaves


@dataclass(frozen=True)
class Vertex:
    weight: Floats  # of the first cuts
    lone: Floats  # the values of the lone variables
    value: float


class Restricted:
    """The LP's columns: two artificial ones per linking row, the lone variables, and the cuts.

    The artificial ones keep the multipliers in a box around the best so far. With costs of 1, and none on the other
    columns, they also serve the search for any solution at all.
    """

    cuts: Cuts
    _keys: Floats  # sorted
    _used: Floats  # the last node at which each cut had a weight

    def __init__(self, pricing: Pricing, width: Floats) -> None:
        self.pricing, self._width, self._structure = pricing, width, pricing.structure
        self._run, self._unit, self._size = pricing.blocks.run, pricing.blocks.unit, len(width)
        self._lone = self._structure.start[:-1][pricing.blocks.lone]
        self._first = 2 * self._size + len(self._lone)
        self.bound, self.multipliers = -np.inf, np.zeros(self._size)
        self.vertex: Vertex | None = None
        self._box, self._searching, self._visits = _FIRST_BOX, False, 0
        self._build(Cuts(no_rows(), np.zeros(0), np.zeros(0, np.int64), no_rows()))

    def move(self, pricing: Pricing, u: Floats) -> None:
        """Go to another node, and begin it with a bound at u."""
        leaders, self.pricing, self._visits = self.pricing.leaders, pricing, self._visits + 1
        crowded = len(self.cuts) > _ROOM * (self._size + len(self._sides[0])) + 100
        if crowded or not np.array_equal(leaders, pricing.leaders) or not np.array_equal(self._copies, pricing.copies):
            order = np.argsort(-self._used, kind="stable")[: _ROOM * (self._size + len(self._sides[0])) // 2 + 50]
            kept = self.cuts.take(order)
            self._build(inherited(pricing, kept, leaders) if pricing.blocks.has_identical else kept)
        self.bound, self.multipliers, self.vertex = -np.inf, u, None
        self._box, self._searching, self._allowed = _FIRST_BOX, False, allowed(pricing, self.cuts)
        bound, _, reply = pricing.price(u)
        self.take_bound(bound, u)
        self.add(pricing.cuts_of(reply, np.flatnonzero(reply.found[pricing.leaders] & ~pricing.lone)))

    def add(self, cuts: Cuts) -> int:
        """Returns how many were new. They must be within the node's bounds."""
        assert cuts.points is not None
        keys = self._fingerprint(cuts) + times(cuts.points, self.pricing.blocks.point_key)
        lone = self.pricing.blocks.lone[self._structure.block[np.append(cuts.points.column, 0)[cuts.points.start[:-1]]]]
        lone = np.where(cuts.block == FEASIBILITY, lone, self.pricing.lone[cuts.block])
        place = np.searchsorted(self._keys, keys)
        fresh = np.flatnonzero((np.append(self._keys, np.nan)[place] != keys) & ~lone)
        if count := len(fresh):
            cuts = cuts if count == len(cuts) else cuts.take(fresh)
            self.cuts, self._keys = self.cuts.join(cuts), np.sort(np.append(self._keys, keys[fresh]), kind="stable")
            self._used = np.append(self._used, np.full(count, self._visits - 0.5))
            self._allowed = np.append(self._allowed, np.ones(count, np.bool_))
            cost = cuts.cost * (not self._searching) / self._unit
            self._lp.add_columns(self.columns(cuts), cost, np.zeros(count), np.full(count, np.inf))
        return count

    def usable(self) -> Cuts:
        return self.cuts.take(np.flatnonzero(self._allowed))

    def columns(self, cuts: Cuts) -> Rows:
        """Each cut's use of the linking rows, and then a 1 in its block's row."""
        return _with_ones(cuts.rows, self._row_of[cuts.block])

    def take_bound(self, bound: float, multipliers: Floats) -> None:
        if bound > self.bound:
            self.bound, self.multipliers = bound, multipliers
            self.pricing.best = max(self.pricing.best, bound)

    def point(self) -> Floats | None:
        """The vertex in the model's variables."""
        if self.vertex is None:
            return None
        weight = np.append(self.vertex.weight, np.zeros(len(self.cuts) - len(self.vertex.weight)))
        x = mixture(self.pricing, self.cuts, weight)
        x[self._lone] = self.vertex.lone
        return np.clip(x, self.pricing.lower, self.pricing.upper)

    def solve(self, cutoff: float, rounds: float = np.inf, tolerance: float = _CLOSE, share: float = 0.0) -> Status:
        """`converged`; `infeasible` if no solution costs at most `cutoff`; `gap_limit` after `rounds`; or a stop.

        It has converged too once the bound cannot rise by `share` of its way to `cutoff`.
        """
        status = self._solve(cutoff, rounds, tolerance, share)
        if status in (Status.STALLED, Status.UNBOUNDED) and isinstance(self._lp, OwnLp):
            self._build(self.usable(), sturdy=True)
            self.vertex, self._searching = None, False
            status = self._solve(cutoff, rounds, tolerance, share)
        return status

    def _solve(self, cutoff: float, rounds: float, tolerance: float, share: float) -> Status:
        pricing, clock, switches = self.pricing, self._run.clock, 0
        self._arrange()
        while self.bound <= cutoff and self.bound < np.inf:
            if stop := clock.stopped():
                return stop
            outcome = self._lp.solve(clock.stopped)
            pricing.blocks.work += self._lp.work
            found = self._searching and outcome == Outcome.kOptimal and self._lp.value < _INFEASIBLE / 10
            if outcome != Outcome.kOptimal and self._box < np.inf and not clock.stopped():
                self._widen(np.inf)
                continue
            if outcome == Outcome.kUnbounded:
                return Status.UNBOUNDED
            if found or (outcome == Outcome.kInfeasible and not self._searching):
                if (switches := switches + 1) > 6:
                    return Status.STALLED
                self._searching = not self._searching
                self._arrange()
                continue
            if outcome != Outcome.kOptimal:
                return clock.stopped() or Status.STALLED
            x, duals = self._lp.solution()
            duals, value = duals * self._unit, self._lp.value * self._unit + self._structure.whole.offset
            u, levels = duals[: self._size], np.append(duals, 0.0)[self._row_of]
            u[u * self._structure.sense < 0.0] = 0.0
            leaning = self._searching or x[: 2 * self._size].max(initial=0.0) > 1e-10
            self._used[x[self._first :] > 0.0] = self._visits
            if not leaning:
                self.vertex = Vertex(np.maximum(x[self._first :], 0.0), x[2 * self._size : self._first], value)
                if self._closed(value, tolerance, share * (cutoff - value) if cutoff < np.inf else 0.0):
                    return Status.CONVERGED
            if (rounds := rounds - 1) < 0:
                return Status.GAP_LIMIT
            before, (bound, query, reply) = self.bound, pricing.price(u, own_costs=not self._searching)
            clock.count(oracle_calls=1)
            if self._searching and bound > _INFEASIBLE * self._unit * (1.0 + 1e-3 * np.abs(self._structure.rhs).sum()):
                self.bound = np.inf  # Farkas: no mixture of the blocks' points meets the linking rows
                break
            if not self._searching:
                self.take_bound(bound, u)
                if self.bound > cutoff:
                    break
                if not leaning and self._closed(value, tolerance, share * (cutoff - value) if cutoff < np.inf else 0.0):
                    return Status.CONVERGED
            reduced = np.add.reduceat(query.cost * reply.x, self._structure.start[:-1])[pricing.leaders] - levels[:-1]
            gaining = reply.found[pricing.leaders] & ~pricing.lone & (reduced < -1e-11 * self._unit)
            new = self.add(pricing.cuts_of(reply, np.flatnonzero(gaining)))
            kept = (bound - before) / (value - before) if -np.inf < before < value else float(bound > before)
            if leaning and self._box < np.inf and (not new or kept > 0.5):  # the share of its promise that the LP kept
                self._widen(self._box * _GROWTH if not new or kept > 0.9 else self._box)
            elif not new:
                return Status.CONVERGED if not leaning and self._closed(value, OPTIMAL_GAP, 0.0) else Status.STALLED
        return Status.INFEASIBLE

    def estimate(self, lower: Floats, upper: Floats, pivots: int) -> float:
        """The LP's value under other bounds, after a few pivots and without new columns. It proves nothing."""
        pricing, basis = self.pricing, self._lp.basis()
        assert self.cuts.points is not None
        owner = np.append(pricing.leaders, FEASIBILITY)[self.cuts.block]
        self._limit(fitting(self.cuts.points, owner, self._structure.start, lower, upper), lower, upper)
        outcome = self._lp.solve(self._run.clock.stopped, pivots)
        pricing.blocks.work += self._lp.work
        self._lp.set_basis(basis)
        ended = outcome in (Outcome.kOptimal, Outcome.kIterationLimit)
        return self._lp.value * self._unit + self._structure.whole.offset if ended else np.inf

    def _closed(self, value: float, tolerance: float, slack: float) -> bool:
        objective = self._run.objective
        bound = self.bound if self._run.options.bound_only else objective.round_up(self.bound)
        return value - bound <= max(tolerance * objective.scale(value), slack)

    def _build(self, cuts: Cuts, sturdy: bool = False) -> None:
        pricing, structure, size = self.pricing, self._structure, self._size
        self._copies, copies = pricing.copies, pricing.copies[~pricing.lone]
        self._row_of = np.append(np.where(pricing.lone, -1, size + np.cumsum(~pricing.lone) - 1), -1)
        low, high = structure.link_sides()
        self._sides = np.append(low, copies), np.append(high, copies)
        self._lp: HighsLp | OwnLp = (HighsLp if sturdy else OwnLp)(*self._sides)
        none = np.zeros(self._first)
        artificial = Rows(np.arange(2 * size + 1), np.tile(np.arange(size), 2), np.repeat([1.0, -1.0], size))
        self._lp.add_columns(stack(artificial, take(pricing.blocks.linkage.entries, self._lone)), none, none, none)
        self._fingerprint, self._keys = Fingerprints(size, len(pricing.copies)), np.zeros(0)
        self.cuts, self._used, self._allowed = cuts.take(np.zeros(0, np.int64)), np.zeros(0), np.zeros(0, np.bool_)
        self.add(cuts)

    def _widen(self, box: float) -> None:
        self._box = box if box < _WIDEST else np.inf
        self._arrange()

    def _arrange(self) -> None:
        """Give every column the cost and the bounds that the node, the box and the phase ask for."""
        reach, real = self._width * (self._box if self._box < np.inf else 0.0), not self._searching
        edges = (
            np.append(self.multipliers + reach, reach - self.multipliers)
            if real
            else np.full(2 * self._size, self._unit)
        )
        own = np.append(self._structure.whole.cost[self._lone], self.cuts.cost) * real
        self._lp.set_costs(np.append(edges, own) / self._unit)
        self._limit(self._allowed, self.pricing.lower, self.pricing.upper)

    def _limit(self, usable: Mask, lower: Floats, upper: Floats) -> None:
        artificial = np.full(2 * self._size, np.inf if self._searching or self._box < np.inf else 0.0)
        low = np.concatenate((np.zeros(2 * self._size), lower[self._lone], np.zeros(len(usable))))
        self._lp.set_bounds(low, np.concatenate((artificial, upper[self._lone], np.where(usable, np.inf, 0.0))))


@kernel
def _with_ones(rows: Rows, last: Ints) -> Rows:
    """Each row without residues, and with a 1 in the column `last`, unless that is negative."""
    size = len(rows.column) + len(last)
    start, column, value, used = np.zeros(len(last) + 1, np.int64), np.empty(size, np.int64), np.empty(size), 0
    for i in range(len(last)):
        for p in range(rows.start[i], rows.start[i + 1]):
            column[used], value[used] = rows.column[p], rows.value[p]
            used += abs(rows.value[p]) > _RESIDUE
        column[used], value[used] = last[i], 1.0
        start[i + 1] = used = used + (last[i] >= 0)
    return Rows(start, column[:used], value[:used])
