"""The state that every part of one solve shares: clock, counters, best bound, best solution."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from .events import Event, Incumbent, Notice, Observer, Progress
from .options import OPTIMAL_GAP, Options
from .oracle import Cuts, Dual
from .status import Status

Solution = dict[str, Any]
_ROUNDING = 1e-10  # relative error that a bound summed in floating point may carry


@dataclass(frozen=True)
class Objective:
    """How a problem's values behave. Inside a run, everything minimises."""

    sign: float = 1.0  # -1 if the user maximises
    unit: float = 1.0  # a value that counts as small; gaps near zero are relative to this
    granule: float = 0.0  # if positive, every solution's value is `origin` plus a multiple of it
    origin: float = 0.0


class Run:
    """`judge` returns a solution's value in the original model, or None if it is infeasible."""

    def __init__(
        self,
        options: Options,
        objective: Objective = Objective(),  # noqa: B008
        judge: Callable[[Solution], float | None] = lambda solution: None,
    ) -> None:
        self.options, self.objective, self._judge = options, objective, judge
        self.observers: list[Observer] = []
        self.bound, self.best = -math.inf, math.inf
        self.solution: Solution | None = None
        self.oracle_calls = self.newton_steps = self.cg_steps = self.nodes = self.cuts = 0
        self.linear_solver: str | None = None
        self.notices: list[str] = []
        self.cause: str | None = None  # why the problem is infeasible, where that is known
        self.dual: Dual | None = None  # the root's
        self.dual_bound = -math.inf  # the root master's own
        self.multipliers: Floats | None = None  # where it was proven
        self.columns: list[tuple[int, float, Any]] | None = None  # block, weight and column of a user's oracle
        self.resumed_start: Floats | None = None
        self.resumed_cuts: Cuts | None = None
        self.interrupted = False
        self.excused = 0.0  # seconds spent compiling, which the time limit leaves out
        self._began = time.perf_counter()
        self._lock = threading.RLock()

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def remaining(self) -> float:
        limit = self.options.time_limit
        return math.inf if limit is None else limit + self.excused - self.seconds()

    def stopped(self) -> Status | None:
        """The limit that has been reached, if any."""
        if self.interrupted:
            return Status.INTERRUPTED
        if self.remaining() <= 0.0:
            return Status.TIME_LIMIT
        calls, nodes = self.options.iteration_limit, self.options.node_limit
        if (calls is not None and self.oracle_calls >= calls) or (nodes is not None and self.nodes >= max(nodes, 1)):
            return Status.ITERATION_LIMIT
        return None

    def count(self, oracle_calls: int = 0, newton_steps: int = 0, cg_steps: int = 0, nodes: int = 0) -> None:
        with self._lock:
            self.oracle_calls += oracle_calls
            self.newton_steps += newton_steps
            self.cg_steps += cg_steps
            self.nodes += nodes

    def scale(self, value: float) -> float:
        """What a gap at `value` is relative to."""
        return max(abs(value), self.objective.unit)

    def round_up(self, bound: float) -> float:
        """The least value that a solution can have, given `bound`."""
        granule, origin = self.objective.granule, self.objective.origin
        if not granule or not math.isfinite(bound):
            return bound
        return origin + granule * math.ceil((bound - origin - self._noise(bound)) / granule)

    def threshold(self, limit: float) -> float:
        """A bound above this proves that no solution costs less than `limit`."""
        if not self.objective.granule or not math.isfinite(limit):
            return limit
        return self.round_up(limit) - self.objective.granule + self._noise(limit)

    def _noise(self, value: float) -> float:
        return 1e-6 * self.objective.granule + _ROUNDING * abs(value)

    def limit(self) -> float:
        """Only solutions that cost less than this are still of interest."""
        if self.solution is None:
            return math.inf
        return self.round_up(self.best - 0.999 * max(self.options.gap, 10 * _ROUNDING) * self.scale(self.best))

    def raise_bound(self, bound: float) -> None:
        """Take a bound that is proven for the whole problem."""
        with self._lock:
            self.bound = max(self.bound, bound if self.options.bound_only else self.round_up(bound))

    def offer(self, solution: Solution, source: str) -> bool:
        """Check a solution, and keep it if it is the best so far."""
        value = self._judge(solution)
        with self._lock:
            if value is None or value >= self.best:
                return False
            self.best, self.solution = value, solution
            self.emit(Incumbent(value, solution, source))
        return True

    def closed(self) -> Status | None:
        """Whether the best solution and the bound are as close as was asked for."""
        if self.solution is None or self.bound < self.limit():
            return None
        return Status.OPTIMAL if self.best - self.bound <= OPTIMAL_GAP * self.scale(self.best) else Status.GAP_LIMIT

    def notify(self, message: str) -> None:
        self.notices.append(message)
        self.emit(Notice(message))

    def emit(self, event: Event) -> None:
        if self.observers:
            with self._lock:
                progress = self.progress()
                for observer in self.observers:
                    observer(event, progress)

    def progress(self) -> Progress:
        bound = min(self.bound, self.best)
        if self.objective.granule and self.best - bound <= _ROUNDING * self.scale(bound):
            bound = self.best
        gap = (self.best - bound) / self.scale(self.best) if self.solution is not None else math.inf
        sign = self.objective.sign
        shown = [float(v) + 0.0 if math.isfinite(v) else None for v in (sign * bound, sign * self.best, gap)]
        return Progress(
            self.seconds(), shown[0], shown[1], shown[2], self.oracle_calls, self.newton_steps, self.cuts, self.nodes
        )
