"""HiGHS on the whole model, and the rule by which `auto` gives up on decomposition."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.events import Branching, Event, Progress
from ...core.run import Run
from ...core.status import Status
from ...highs import Outcome, Refusal, highs_for, run_highs
from ...linear import Linear
from .certificate import dual_bound
from .solutions import Solutions

_RANGE = 1e5  # within a row with integers; beyond it HiGHS's tolerance on integrality makes its proofs unsafe
_GRACE, _GRACE_PER_ENTRY = 0.5, 2e-5  # seconds that decomposition always gets
_PATIENCE = 6.0  # and this many times as long as it took to its last progress, if its bound is of use
_PROGRESS = 0.03  # of the gap
_OF_USE = 0.2  # of the LP relaxation's gap, which the bound must have closed
_PAUSE = 0.25  # seconds between reports


def is_tame(model: Linear) -> bool:
    """Whether HiGHS can be believed on it."""
    matrix = model.matrix
    if not model.integer.any() or not matrix.nnz:
        return True
    first, size = matrix.indptr[:-1][np.diff(matrix.indptr) > 0], np.abs(matrix.data)
    largest = np.maximum.reduceat(size * model.integer[matrix.indices], first)
    return bool((largest <= _RANGE * np.minimum.reduceat(size, first)).all())


class Referee:
    """An observer that moves the clock's pause back for as long as decomposition is winning."""

    def __init__(self, model: Linear, run: Run) -> None:
        self._run, self._integer = run, bool(model.integer.any())
        run.clock.pause = run.clock.spent() + _GRACE + _GRACE_PER_ENTRY * model.matrix.nnz
        self._mark = -math.inf, math.inf
        self.relaxed = -math.inf  # the LP relaxation's bound, where that is known and matters

    def __call__(self, event: Event, progress: Progress) -> None:
        clock, record, (bound, best) = self._run.clock, self._run.record, self._mark
        step = _PROGRESS * (best - bound if best < math.inf else 1e-3 * record.objective.scale(bound))
        gained = record.bound > bound + step if bound > -math.inf else record.bound > bound
        if self._integer and math.isfinite(record.bound) and (gained or record.best < min(best, 1e300) - step):
            self._mark, known = (
                (record.bound, record.best),
                min(record.best, record.bound if record.solution is None else math.inf),
            )
            if self.relaxed == -math.inf or record.root.bound > self.relaxed + _OF_USE * (
                known - self.relaxed
            ) + 1e-6 * abs(known):
                clock.pause = max(clock.pause, _PATIENCE * clock.spent())
        if clock.remaining() < clock.spent() and record.solution is not None:  # too late to start afresh
            clock.pause = math.inf


def hand_over(solutions: Solutions, why: str) -> Status | None:
    """None if HiGHS leaves the matter open, with time to spare."""
    run, whole = solutions.run, solutions.structure.whole
    record, unit, integer = run.record, 100 * run.objective.unit, bool(whole.integer.any())
    record.engine = "highs"
    record.notify(f"{why}HiGHS searches the whole model")
    scaled, believed = replace(whole, cost=whole.cost / unit, offset=whole.offset / unit), is_tame(whole)
    options = {
        "mip_rel_gap": 0.9 * max(run.options.gap, 1e-9),
        "mip_abs_gap": 0.0,
        "random_seed": run.options.seed % 2**31,
    }
    options |= {"mip_feasibility_tolerance": 1e-7} if integer else {"dual_feasibility_tolerance": 1e-9}
    try:
        highs = highs_for(scaled, time_limit=max(run.clock.remaining(), 1e-3), **options)
    except Refusal:
        return None
    if integer:
        _listen(highs, solutions, unit, believed)
    outcome = run_highs(highs, lambda: run.clock.stopped() or record.closed(), integer)
    info, found = highs.getInfo(), highs.getSolution()
    if info.primal_solution_status == 2:
        solutions.offer(np.array(found.col_value), "highs")
    if not integer and outcome == Outcome.kOptimal:
        duals = np.array(found.row_dual) * unit
        record.raise_bound(dual_bound(whole, duals, whole.lower, whole.upper, unit))
        record.root.multipliers = _on_sides(solutions, duals)
    elif integer and believed and outcome in (Outcome.kOptimal, Outcome.kInterrupt, Outcome.kTimeLimit):
        _take_bound(run, info.mip_dual_bound * unit)
    elif integer and believed and outcome == Outcome.kInfeasible and record.solution is None:
        # Its presolve can call an unbounded model infeasible; without costs there is no doubt.
        highs = highs_for(replace(scaled, cost=0.0 * scaled.cost), time_limit=max(run.clock.remaining(), 1e-3))
        if run_highs(highs, run.clock.stopped, True) == Outcome.kInfeasible:
            record.cause = "no choice of the integer variables meets every row"
            return Status.INFEASIBLE
    return record.closed() or run.clock.stopped() or (Status.TIME_LIMIT if outcome == Outcome.kTimeLimit else None)


def _on_sides(solutions: Solutions, duals: Any) -> Any:
    u = duals[solutions.structure.link_row]
    return np.where(u * solutions.structure.sense < 0.0, 0.0, u)


def _take_bound(run: Run, bound: float) -> None:
    """One that a checked solution contradicts is none."""
    if math.isfinite(bound) and bound <= run.record.best + 1e-6 * run.objective.scale(bound):
        run.record.raise_bound(bound)


def _listen(highs: Any, solutions: Solutions, unit: float, believed: bool) -> None:
    """Give HiGHS the best solution, and take its solutions and bounds as they come."""
    run, due, nodes = solutions.run, 0.0, 0
    if (best := solutions.best()) is not None:
        highs.setSolution(len(best), np.arange(len(best), dtype=np.int32), best)

    def report(event: Any) -> None:
        nonlocal due, nodes
        if run.clock.seconds() > due:
            due, visited = run.clock.seconds() + _PAUSE, max(event.data_out.mip_node_count - nodes, 0)
            nodes += visited
            run.clock.count(nodes=visited)
            if believed:
                _take_bound(run, event.data_out.mip_dual_bound * unit)
            run.record.emit(Branching(run.record.bound, visited, 0, run.record.limit()))

    def take(event: Any) -> None:
        if len(x := np.array(event.data_out.mip_solution)) == len(solutions.structure.order):
            x = np.where(solutions.structure.whole.integer, np.rint(x), x)
            if solutions.miss(x) <= 1e-8:
                solutions.as_it_is(x, "highs")

    highs.cbMipInterrupt.subscribe(report)
    highs.cbMipImprovingSolution.subscribe(take)
