"""Branch and bound, with heuristics beside it, on any number of threads.

With rising targets, each pass asks only for a solution below a target just above the bound. A tight
target prunes hard, and a pass that finds nothing raises the bound to it.
"""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from ..core.events import Branching
from ..core.run import Run
from ..core.status import Status
from .frontier import Frontier
from .schedule import IDLE_SHARE, Schedule
from .worker import Expansion, Node, Worker

MEMORY = 600 << 20  # bytes of open nodes
_GROWTH = 3.0  # a pass should cost this many times the one before, so that repeated work is a small share


def search(
    run: Run, root: Node, workers: Sequence[Worker], first_step: float = math.inf, idle_share: float = IDLE_SHARE
) -> Status:
    """Close the gap of `run`. `first_step` is how far the first target lies above the bound."""
    tree = _Tree(run, root, first_step, Schedule(idle_share), len(workers))
    if len(workers) == 1:
        tree.work(workers[0])
    else:
        with ThreadPoolExecutor(len(workers), "accpm-tree") as threads:
            futures = [threads.submit(tree.work, worker) for worker in workers]
            try:
                wait(futures, return_when=FIRST_EXCEPTION)
            finally:
                tree.halt()
        for future in futures:
            future.result()
    return run.record.closed() or tree.status or Status.STALLED


class _Tree:
    def __init__(self, run: Run, root: Node, step: float, schedule: Schedule, threads: int) -> None:
        self._run, self._root, self._step, self._threads = run, root, step, threads
        self.status: Status | None = None
        self._changed = threading.Condition()
        self._busy: dict[int, float] = {}  # the bound of the node that each thread has taken
        self._schedule = schedule
        self._pass_work = self._last_pass_work = 0.0
        run.record.raise_bound(root.bound)
        self._begin_pass()

    def halt(self) -> None:
        with self._changed:
            self.status = self.status or Status.INTERRUPTED
            self._changed.notify_all()

    def work(self, worker: Worker) -> None:
        run = self._run
        while True:
            with self._changed:
                node = self._next()
                if self.status:
                    return
                limit, before = self._limit(), run.record.best
            if node is None:
                with run.record.timed("heuristics", self._threads):
                    work = worker.improve()
                with self._changed:
                    self._schedule.heuristics_ran(work, run.record.best < before)
            else:
                with run.record.timed("tree", self._threads):
                    expansion = worker.expand(node, limit)
                with self._changed:
                    self._take(node, expansion)

    def _limit(self) -> float:
        return min(self._target, self._run.record.limit())

    def _next(self) -> Node | None:
        """The node to expand, or None if it is the heuristics' turn or the search is over."""
        run, frontier = self._run, self._frontier
        while not self.status:
            weakest = min(self._frontier.bound(), *self._busy.values(), self._limit())
            run.record.raise_bound(weakest)
            self.status = run.record.closed() or (
                Status.INFEASIBLE if run.record.bound == math.inf else run.clock.stopped()
            )
            if self.status:
                break
            frontier = self._frontier
            if not frontier and not self._busy:
                if weakest < self._limit():
                    self.status = Status.STALLED
                self._begin_pass()
            elif self._schedule.heuristics_due(run.record.solution is not None):
                return None
            elif not frontier:
                self._changed.wait()
            elif (node := frontier.pop()).bound <= run.objective.threshold(self._limit()):
                self._busy[threading.get_ident()] = node.bound
                return node
        self._changed.notify_all()
        return None

    def _take(self, node: Node, expansion: Expansion) -> None:
        del self._busy[threading.get_ident()]
        for child in expansion.children:
            self._frontier.push(child)
        self._frontier.lost = min(self._frontier.lost, expansion.abandoned)
        self._schedule.tree_work += expansion.work
        self._pass_work += expansion.work
        self._run.clock.count(nodes=expansion.visited)
        self._run.record.emit(Branching(node.bound, expansion.visited, len(self._frontier), self._limit()))
        self._changed.notify_all()

    def _begin_pass(self) -> None:
        run = self._run
        if 0.0 < self._pass_work < _GROWTH * self._last_pass_work:
            self._step *= 2
        elif self._pass_work > _GROWTH**3 * self._last_pass_work > 0.0:
            self._step /= 2
        self._step = max(self._step, run.objective.granule)
        self._last_pass_work, self._pass_work = self._pass_work, 0.0
        self._target = math.inf
        if self._step < 100 * run.objective.scale(run.record.bound) and math.isfinite(run.record.bound):
            self._target = run.objective.round_up(run.record.bound + self._step)
        self._frontier = Frontier(MEMORY)
        self._frontier.push(self._root)
