"""`solve`: a problem in, a result out."""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

from .core.events import Event, Progress
from .core.options import Options
from .core.run import Run, Solution
from .core.status import Status
from .errors import InputError
from .guards import guarded
from .problems.base import Problem
from .result import Result

FilePath = str | os.PathLike[str]


def solve(
    problem: Problem,
    *,
    start: Solution | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
    verbose: bool = False,
    trace: FilePath | None = None,
    trace_level: str = "auto",
    overwrite: bool = False,
    resume: FilePath | None = None,
    **options: Any,
) -> Result:
    """Bound `problem`, find a solution, and close the gap between the two.

    Parameters
    ----------
    problem
        From `read`, a generator, or a problem class.
    start
        A feasible solution to begin with, with the keys of a solution file.
    callback
        Called with the `Progress` after every round, solution and expanded node. Return True to stop.
    verbose
        Show progress on stderr.
    trace, trace_level, overwrite, resume
        Write an HDF5 trace at that level of detail, replacing a file only if told to; or continue from one.
    **options
        `bound_only`, `gap`, `time_limit`, `iteration_limit`, `node_limit`, `threads`, `seed`,
        `linear_solver`, and the others in docs/python.md.

    Examples
    --------
    >>> from accpm_sparse import Gap, solve
    >>> result = solve(Gap([[4, 1], [2, 3]], [[1, 1], [1, 1]], [1, 1]))
    >>> print(result.status, result.objective, result.bound)
    optimal 3.0 3.0
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"solve takes a problem, not {type(problem).__name__}; `read` makes one from a file")
    if unknown := options.keys() - {option.name for option in fields(Options)}:
        raise TypeError(f"solve has no option {min(unknown)!r}")
    objective = problem._objective()

    def judge(solution: Solution) -> float | None:
        verdict = problem.check(solution)
        return objective.sign * verdict.objective if verdict.feasible else None

    if problem.only_bounds:
        options["bound_only"] = True
    run = Run(Options(**options), objective, judge)
    if start is not None and not (verdict := problem.check(start)).feasible:
        raise InputError(f"the starting solution is infeasible: {verdict.violations[0]}")
    with ExitStack() as stack:
        earlier = None
        if resume is not None:
            from .trace.resume import checkpoint

            earlier = checkpoint(Path(resume), problem.name, problem._fingerprint(), run.options)
        if trace is not None:
            from .trace.writer import TraceWriter

            about = {"instance": problem.name, "description": str(problem), "fingerprint": problem._fingerprint()}
            writer = stack.enter_context(TraceWriter(Path(trace), run, about, trace_level, overwrite))
        if verbose:
            from .progress import display

            run.observers.append(stack.enter_context(display(str(problem))))
        if callback is not None:
            run.observers.append(_stopper(run, callback))
        for note in problem.notes:
            run.notify(note)
        if (run.options.workers or run.options.scheduler) and problem.kind not in ("blocks", "lagrangian"):
            run.notify("these blocks take microseconds, less than a message to a worker, so they stay in this process")
        if earlier is not None:
            earlier.restore(run)
        if start is not None:
            run.offer(start, "start")
        with guarded(run):
            status = _settled(run, problem._solve(run))
        if trace is not None:
            writer.finish(status)
    return _result(problem, run, status)


def _stopper(run: Run, callback: Callable[[Progress], bool | None]) -> Callable[[Event, Progress], None]:
    def observe(event: Event, progress: Progress) -> None:
        if callback(progress):
            run.interrupted = True

    return observe


def _settled(run: Run, status: Status) -> Status:
    """The status that the run's own records bear out."""
    if status is Status.INFEASIBLE and run.solution is not None:
        run.bound = -math.inf
        run.notify("rounding errors contradict a checked solution, so no bound is given")
        return Status.STALLED
    if status is Status.INFEASIBLE:
        run.bound = math.inf
    elif status is Status.UNBOUNDED:
        run.bound, run.best, run.solution = -math.inf, math.inf, None
    elif not run.options.bound_only:
        return run.closed() or status
    return status


def _result(problem: Problem, run: Run, status: Status) -> Result:
    last = run.progress()
    return Result(
        status=status,
        objective=last.objective,
        bound=last.bound,
        gap=last.gap,
        oracle_calls=run.oracle_calls,
        newton_steps=run.newton_steps,
        cg_steps=run.cg_steps,
        nodes=run.nodes,
        seconds=last.seconds,
        linear_solver=run.linear_solver,
        cause=run.cause if status is Status.INFEASIBLE else None,
        notices=tuple(run.notices),
        solution=None if run.solution is None else problem._complete(run.solution),
        multipliers=None if run.multipliers is None else run.objective.sign * run.multipliers,
        columns=run.columns,
    )
