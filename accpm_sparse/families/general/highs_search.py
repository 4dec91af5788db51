"""HiGHS on a whole model, with its news passed on as they come.

On a large model HiGHS can go for minutes without looking at its time limit or asking whether to stop. So it gets a
process of its own there, which can be ended at any moment. That process is this file, run as a module.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.highs import Outcome, Refusal, highs_for, run_highs, stoppable
from ...support.linear import Linear

_LARGE = 30_000  # nonzeros; a smaller model is solved before a process has started, or answers in time
_PAUSE = 0.25  # seconds between reports of the bound


class News(NamedTuple):
    """Only the last has an `outcome`."""

    bound: float = -np.inf
    nodes: int = 0
    x: Floats | None = None
    duals: Floats | None = None
    outcome: int | None = None


def search_whole(
    model: Linear,
    options: dict[str, Any],
    start: Floats | None,
    tell: Callable[[News], None],
    stop: Callable[[], object],
) -> None:
    if model.matrix.nnz <= _LARGE or not sys.executable:
        return _search(model, options, start, tell, stop)
    command, arrived = [sys.executable, "-m", __name__], queue.SimpleQueue[tuple[Any, ...] | None]()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, start_new_session=True, **pipes) as child:
        talk = threading.Thread(target=_converse, args=(child, (model, options, start), arrived), daemon=True)
        talk.start()
        try:
            while not stop():
                try:
                    if (news := arrived.get(timeout=0.05)) is None:
                        break
                    tell(News(*news))
                except queue.Empty:
                    continue
        finally:
            child.kill()
            talk.join()


def _converse(child: Any, job: tuple[Any, ...], arrived: Any) -> None:
    try:
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            arrived.put(pickle.load(child.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        arrived.put(None)
        child.stdin.raw.close()  # or closing it would flush what the child never read


def _search(
    model: Linear,
    options: dict[str, Any],
    start: Floats | None,
    tell: Callable[[News], None],
    stop: Callable[[], object],
) -> None:
    try:
        highs, integer, due = highs_for(model, **options | stoppable(model)), bool(model.integer.any()), 0.0
    except Refusal:
        return

    def report(event: Any) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _PAUSE
            tell(News(event.data_out.mip_dual_bound, event.data_out.mip_node_count))

    if integer:
        highs.cbMipInterrupt.subscribe(report)
        highs.cbMipImprovingSolution.subscribe(lambda event: tell(News(x=np.array(event.data_out.mip_solution))))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    outcome, info, found = run_highs(highs, stop, integer), highs.getInfo(), highs.getSolution()
    x = np.array(found.col_value) if info.primal_solution_status == 2 else None
    duals = np.array(found.row_dual) if outcome == Outcome.kOptimal and not integer else None
    bounded = integer and outcome in (Outcome.kOptimal, Outcome.kInterrupt, Outcome.kTimeLimit)
    tell(News(info.mip_dual_bound if bounded else -np.inf, max(info.mip_node_count, 0), x, duals, int(outcome)))


def _serve(orders: IO[bytes], reports: IO[bytes]) -> None:
    def tell(news: News) -> None:
        pickle.dump(tuple(news), reports)
        reports.flush()

    def follow_parent() -> None:
        os.read(orders.fileno(), 1)  # returns once the parent has gone
        os._exit(0)

    model, options, start = pickle.load(orders)
    threading.Thread(target=follow_parent, daemon=True).start()
    _search(model, options, start, tell, lambda: False)


if __name__ == "__main__":
    private = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints now and then
    _serve(sys.stdin.buffer, private)
