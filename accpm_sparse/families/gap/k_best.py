"""The k best assignments: once the best is proven, a second search lists all that are below a falling limit."""

import heapq
from collections.abc import Callable

import numpy as np

from ...core.events import Branching, Event, Notice
from ...core.record import Record
from ...core.run import Run
from ...core.status import Status
from ...support.arrays import Solution


class Shortlist(Record):
    """Its `best` is the last of the k, once there are that many, and its bound holds for all that are not listed."""

    def __init__(self, outer: Record, dearest: float) -> None:
        super().__init__(outer.objective, outer._judge, outer._options, outer._clock)
        self._outer, self.bound, self.notices, self.seconds = outer, outer.bound, outer.notices, outer.seconds
        self._ceiling = min(self._ceiling, self.objective.round_up(dearest + self.objective.step))
        self._worst_first: list[tuple[float, bytes]] = []
        self._seen: set[bytes] = set()

    def offer(self, solution: Solution, source: str) -> bool:
        key = np.asarray(solution["assignment"], np.int64).tobytes()
        value = None if key in self._seen else self._judge(solution)
        with self._lock:
            if value is None or not value < self.best or key in self._seen:
                return False
            self._seen.add(key)
            heapq.heappush(self._worst_first, (-value, key))
            if len(self._worst_first) > self._options.k_best:
                self._seen.remove(heapq.heappop(self._worst_first)[1])
            if len(self._worst_first) == self._options.k_best:
                self.best, self.solution = -self._worst_first[0][0], solution
        if value < self._outer.best:  # the best was proven only to within the gap
            self._outer.offer(solution, source)
        return True

    def emit(self, event: Event) -> None:
        if isinstance(event, Branching | Notice):
            self._outer.emit(event)

    def others(self) -> list[tuple[float, Solution]]:
        """All but the solution that the run reports, best first."""
        assert self._outer.solution is not None
        reported = np.asarray(self._outer.solution["assignment"], np.int64).tobytes()
        listed = sorted((-value, key) for value, key in self._worst_first if key != reported)
        return [
            (value, {"assignment": np.frombuffer(key, np.int64)}) for value, key in listed[: self._options.k_best - 1]
        ]


def rank(run: Run, dearest: float, list_all: Callable[[Run], Status]) -> Status:
    """For a run whose gap is closed. `list_all` offers every solution below the limit of the run that it is given."""
    record, shortlist = run.record, Shortlist(run.record, dearest)
    assert record.solution is not None
    shortlist.offer(record.solution, "start")
    status = list_all(run._replace(record=shortlist))
    record.runners_up, record.ranked = shortlist.others(), status is Status.INFEASIBLE or bool(shortlist.closed())
    if not record.ranked:
        record.notify("the search for the next best assignments is unfinished, so better ones may be missing")
    elif (count := len(record.runners_up) + 1) < run.options.k_best:
        within = "" if run.options.cutoff is None else " within the cutoff"
        record.notify(f"the list ends at rank {count:,}: there is no further assignment{within}")
    return Status.OPTIMAL if record.ranked else status
