"""The cutting-plane loop: ask the oracle at the centre, add its cuts, centre again."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..linalg.choice import linear_solver
from ..linalg.rows import combine, times
from ..linalg.system import Breakdown
from . import centring
from .centring import Centre, centre
from .certificate import Primal, recover
from .events import Round
from .oracle import FEASIBILITY, Cuts, Dual, Oracle
from .pool import Pool, lengths
from .run import Run
from .status import Status

GROW = 1.3  # the proximal width, after a step that gained half of what the cuts promised
SHRINK = 0.9  # and after one that gained nothing; without this the gap stops closing
_WIDEST = 1e3  # radii; beyond this the proximal term no longer holds anything back
_FASTEST = 0.1  # μ falls by at most this factor a round, which keeps the old centre a good start
_CAUTIOUS = 0.8  # and by this after a centring that was cut short
_ACCURACY = 0.07  # of iterative solves; it tightens with every round that makes no progress
_CLOSE = 2e-5  # and with the relative gap below this, where weights that miss their rows can jam the centring
_PATIENCE = 80  # rounds without progress before the run has stalled
_TIGHTEST = 1e-11  # no relative gap below this can be told from rounding


class Master:
    """Maximises one Lagrangian dual.

    The `root` master's bound holds for the whole problem, so it is reported to the run and traced. It also takes up
    what a resumed run brings. `cuts` are any that are known to be valid, such as a parent node's.
    """

    def __init__(
        self,
        dual: Dual,
        oracle: Oracle,
        run: Run,
        *,
        root: bool = True,
        cuts: Cuts | None = None,
        patience: int | None = None,
    ) -> None:
        if root and run.record.root.resumed_start is not None and len(run.record.root.resumed_start) == len(dual.start):
            dual, cuts = replace(dual, start=run.record.root.resumed_start), run.record.root.resumed_cuts
        self.dual, self._oracle, self._run, self._root, self._inherited = dual, oracle, run, root, cuts
        if root:
            run.record.root.dual = dual
        self.bound = -np.inf
        self.multipliers = dual.clip(dual.start)  # the best so far, and the proximal term's anchor
        self.primal: Primal | None = None
        self.rounds = 0
        self._pool = Pool(dual)
        self._solver = linear_solver(
            run.options.linear_solver if root else "auto",
            run.record.notify if root else lambda message: None,
            run.clock.stopped,
        )
        self._centre = Centre(self.multipliers, 0.0, 0, True, 0.0)
        self._width = dual.width.copy()
        self._row_scale = np.abs(dual.rhs)
        self._mark, self._marked, self._patience = (-np.inf, np.inf), 0, patience or _PATIENCE + min(len(dual.rhs), 100)

    def solve(
        self,
        tolerance: float,
        cutoff: float = np.inf,
        enough: Callable[["Master"], bool] = lambda master: False,
    ) -> Status:
        """Run until the bound is certified to a relative `tolerance`; a later call carries on.

        The status is `infeasible` if the bound passed `cutoff`, and `gap_limit` if `enough` said so.
        """
        tolerance = max(tolerance, _TIGHTEST)
        while True:
            if self.bound > cutoff:
                return Status.INFEASIBLE
            if self.primal and self.bound > -np.inf:
                scale = self._run.objective.scale(self.bound)
                if self.primal.certifies(self.bound, tolerance, scale):
                    return Status.CONVERGED
                if self.primal.estimate - self.bound <= 0.5 * tolerance * scale:  # only the proximal term holds back
                    self._width = np.minimum(2.0 * self._width, np.maximum(self._width, _WIDEST * self._radius()))
            if self.rounds and enough(self):
                return Status.GAP_LIMIT
            if stop := self._run.clock.stopped():
                return stop
            if self._stalled():
                return Status.STALLED
            try:
                self._round(cutoff)
            except Breakdown:
                return Status.STALLED

    def columns(self, share: float = 0.0) -> Cuts:
        """The oracle's cuts that are in play, and weigh at least that share of the mean in their block."""
        pool = self._pool
        mean = pool.per_block(pool.weight) / np.maximum(pool.per_block(), 1.0)
        heavy = np.flatnonzero(pool.weight >= share * mean[pool.cuts.block])
        return pool.cuts.take(heavy[heavy >= pool.fixed])

    def _round(self, cutoff: float) -> None:
        pool, run = self._pool, self._run
        began, cg_steps = time.perf_counter(), self._solver.iterations
        query = self.dual.clip(self._centre.multipliers)
        answer = self._oracle(query)
        answered = time.perf_counter()
        gap = self._take_bound(query, answer.bound)
        if self._root:
            run.record.raise_bound(self.bound)
            run.record.root.multipliers, run.record.root.bound = self.multipliers, self.bound
        dropped = pool.drop_light(self.rounds)
        added = pool.unseen(answer.cuts)
        if self.rounds == 0:
            self._begin(added)
        if self.bound <= cutoff:
            self._enter(added)
            if self.rounds == 0 and self._inherited is not None:
                self._enter(inherited := pool.unseen(self._inherited))
                added = added.join(inherited)
            self._recentre(gap)
        self.rounds += 1
        run.clock.count(oracle_calls=1, newton_steps=self._centre.steps, cg_steps=self._solver.iterations - cg_steps)
        if self._root:
            run.record.root.linear_solver, run.record.root.cuts = self._solver.name, len(pool) - pool.fixed
            run.record.emit(
                Round(
                    rho=self.bound,
                    value=answer.bound,
                    estimate=self.primal.estimate if self.primal else np.inf,
                    violation=self.primal.violation if self.primal else np.inf,
                    proximity=self._centre.proximity,
                    newton_steps=self._centre.steps,
                    cg_steps=self._solver.iterations - cg_steps,
                    factor_size=self._solver.entries,
                    oracle_seconds=answered - began,
                    master_seconds=time.perf_counter() - answered,
                    added=added,
                    dropped=dropped,
                    query=query,
                )
            )

    def _take_bound(self, query: Floats, value: float) -> float:
        """Move the anchor and resize the proximal term. Returns the gap that is left, if it is known."""
        if self.rounds and self.bound > -np.inf:
            promised = float(self.dual.rhs @ query + self.dual.copies @ self._lowest(self._pool.cuts, query)[:-1])
            promised += self.dual.constant
            if value - self.bound > 0.5 * (promised - self.bound) > 0.0:
                self._width *= GROW
            elif -np.inf < value <= self.bound:
                self._width *= SHRINK
        if value > self.bound or self.bound == -np.inf:
            self.bound, self.multipliers = value, query
        return self.primal.estimate - self.bound if self.primal else np.inf

    def _radius(self) -> Floats:
        """How far off the best multipliers may plausibly still be."""
        return 10.0 * self.dual.width + np.abs(self.multipliers - self.dual.start)

    def _lowest(self, cuts: Cuts, u: Floats) -> Floats:
        """Each block's lowest cut at u, then 0 for the feasibility cuts."""
        lowest = np.full(self._pool.blocks + 1, np.inf)
        np.minimum.at(lowest, cuts.block, cuts.cost - times(cuts.rows, u))
        lowest[FEASIBILITY] = 0.0
        return lowest

    def _begin(self, cuts: Cuts) -> None:
        """Choose the first μ so that the first step is about as long as the width."""
        pool, dual = self._pool, self.dual
        counts = np.bincount(cuts.block + 1, minlength=pool.blocks + 1)[1:]
        weight = np.append(dual.copies / np.maximum(counts, 1), 0.0)[cuts.block]
        slope = dual.rhs - combine(cuts.rows, weight, len(dual.rhs))
        mu = float(np.linalg.norm(slope * self._width)) / np.sqrt(max(pool.blocks, 1) * centring.OBJECTIVE_WEIGHT)
        mu = max(mu, 1e-9 * self._run.objective.scale(self.bound if self.bound > -np.inf else 0.0))
        self._centre = replace(self._centre, mu=mu)
        room = pool.cuts.cost - times(pool.cuts.rows, self.multipliers)
        pool.slack = np.maximum(room, 0.1 * self._width[pool.cuts.rows.column])
        pool.weight = mu / pool.slack

    def _enter(self, cuts: Cuts) -> None:
        """Give each new cut a positive slack, whatever its true one: there is no restart phase."""
        pool, u, mu = self._pool, self._centre.multipliers, self._centre.mu
        np.maximum.at(self._row_scale, cuts.rows.column, np.abs(cuts.rows.value))
        total = pool.per_block(pool.weight)
        known = total > 0.0
        usual = np.where(known, pool.per_block(pool.weight * pool.slack), mu)
        usual /= np.where(known, total, np.append(self.dual.copies, 1.0))
        least = np.full(pool.blocks + 1, np.inf)
        np.minimum.at(least, pool.cuts.block, pool.slack)
        level = self._lowest(pool.cuts, u) - np.where(known, least, 0.0)
        if not known[:-1].all():
            level = np.where(known, level, self._lowest(cuts, u) - usual)
        level[FEASIBILITY] = 0.0
        floor = usual[cuts.block]
        if (rays := cuts.block == FEASIBILITY).any():
            floor[rays] = 1e-3 * lengths(cuts.rows, self._width)[rays] + 1e-300
        slack = np.maximum(np.abs(cuts.cost - times(cuts.rows, u) - level[cuts.block]), floor)
        pool.add(cuts, mu / slack, slack, self.rounds)

    def _recentre(self, gap: float) -> None:
        pool, start = self._pool, self._centre
        if np.isfinite(gap):
            # The estimate lies μ per cut above the centre's level, so this is q μ = level - ρ.
            total = (1 + centring.OBJECTIVE_WEIGHT) * len(pool)
            noise = 1e-15 * self._run.objective.scale(self.bound) / total
            start = replace(start, mu=max(gap / total, (_FASTEST if start.full_step else _CAUTIOUS) * start.mu, noise))
        closeness = min(1.0, gap / (_CLOSE * self._run.objective.scale(self.bound))) if np.isfinite(gap) else 1.0
        accuracy = max(_ACCURACY * closeness * 0.8 ** (self.rounds - self._marked), 1e-4)
        with np.errstate(all="ignore"):
            found = centre(
                pool, self.dual, self._solver, start, self.multipliers, self._width, accuracy, self._run.clock.stopped
            )
        if not np.isfinite(found.proximity + found.multipliers.sum()):
            raise Breakdown
        self._centre = found
        self.primal = recover(pool, self.dual, found.multipliers, self._radius(), self._row_scale)

    def _stalled(self) -> bool:
        gap = abs(self.primal.estimate - self.bound) + self.primal.doubt if self.primal else np.inf
        bound, marked_gap = self._mark
        if gap < 0.9 * marked_gap or self.bound > bound + 0.05 * (gap if gap < np.inf else 0.0):
            self._mark, self._marked = (self.bound, gap), self.rounds
        return self.rounds - self._marked > self._patience
