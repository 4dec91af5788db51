"""The measurements that the harness runs: this library and its peers, each on one instance.

Reading an instance, building a peer's model and loading compiled kernels are not timed.
"""

import contextlib
import math
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import accpm_sparse as accpm
import accpm_sparse.trace.writer
from accpm_sparse.linalg import choice
from accpm_sparse.linalg.system import Breakdown
from accpm_sparse.studies.measure import outcome, rival_highs
from accpm_sparse.support.cores import limited
from accpm_sparse.support.highs import checked, highs_for
from accpm_sparse.support.linear import Linear

from .column_generation import lagrangian_bound
from .harness import Record
from .instances import Instance, load


def ours(instance: Instance, warm_up: float = 1.0, **options: Any) -> Record:
    problem = load(instance)
    if warm_up:
        short: dict[str, Any] = options | {"time_limit": warm_up, "trace": None}
        accpm.solve(problem, **short)
    first: list[float] = []

    def note_first(progress: accpm.Progress) -> None:
        if progress.objective is not None and not first:
            first.append(progress.seconds)

    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "run.h5") if options.pop("trace", False) else None
        began = time.perf_counter()
        result = accpm.solve(problem, callback=note_first, trace=trace, **options)
        seconds = time.perf_counter() - began
    assert result.solution is None or problem.check(result.solution).feasible
    return result.summary() | {"seconds": seconds, "first_solution": first[0] if first else None}


def root_race(instance: Instance, time_limit: float, gap: float, patience: float) -> Record:
    """The bound of a model and of a disguised copy, as medians of three; and when HiGHS has that bound.

    They follow each other in one process, because a shared machine's speed drifts from one minute to the next.
    """
    models, runs = (load(instance), load({"disguised": instance})), list[list[Record]]()
    for _ in range(4):  # the first loads the kernels
        runs.append([_timed_bound(model, time_limit, gap) for model in models])
    plain, hidden = (sorted(own, key=lambda run: run["seconds"])[1] for own in zip(*runs[1:], strict=True))
    linear = models[0]._linear()
    peer = _highs_reaches(linear, plain["bound"], patience * plain["seconds"]) if linear.integer.any() else None
    return plain | {"disguised": hidden, "highs": peer}


def _highs_reaches(model: Linear, bound: float, time_limit: float) -> float:
    """The seconds until HiGHS reports that bound, but for rounding; infinite if it does not within the limit."""
    solver, reached = highs_for(model, time_limit=time_limit, threads=1, mip_rel_gap=0.0), list[float]()

    def note(shown: float) -> bool:
        if shown >= bound - 1e-9 * abs(bound):
            reached.append(time.perf_counter() - began)
        return bool(reached)

    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(note(event.data_out.mip_dual_bound)))
    solver.resetGlobalScheduler(True)  # it refuses to run on another number of threads than our own calls left
    began = time.perf_counter()
    checked(solver.run())
    note(solver.getInfo().mip_dual_bound)
    return min(reached, default=math.inf)


def _timed_bound(problem: Any, time_limit: float, gap: float) -> Record:
    began = time.perf_counter()
    result = accpm.solve(problem, bound_only=True, time_limit=time_limit, gap=gap)
    return result.summary() | {"seconds": time.perf_counter() - began}


def pricing_rounds(instance: Instance, threads: int) -> Record:
    """The mean seconds of a root's oracle calls after the first, which recognises the blocks too."""
    problem = load(instance)
    accpm.solve(problem, bound_only=True, iteration_limit=3, threads=threads)
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "run.h5")
        result = accpm.solve(problem, bound_only=True, gap=1e-4, threads=threads, trace=trace, trace_level="summary")
        return result.summary() | {"per_round": float(accpm.load_trace(trace).rounds["oracle_seconds"][1:].mean())}


def column_generation(instance: Instance, time_limit: float) -> Record:
    problem = load(instance)
    lagrangian_bound(problem, 0.1)
    began = time.perf_counter()
    bound, converged = lagrangian_bound(problem, time_limit)
    return outcome("converged" if converged else "time_limit", None, bound, began)


def highs(
    instance: Instance, time_limit: float, threads: int = 1, gap: float = 0.0, relaxed: bool = False, **options: Any
) -> Record:
    return rival_highs(load(instance)._linear(), time_limit, threads, gap, relaxed, **options)


def scip(instance: Instance, time_limit: float, gap: float = 0.0) -> Record:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        accpm.write(load(instance), Path(folder, "model.mps"))
        solver.readProblem(str(Path(folder, "model.mps")))
    solver.setParams({"limits/time": time_limit, "limits/gap": gap})
    began = time.perf_counter()
    solver.optimize()
    status = {"timelimit": "time_limit", "gaplimit": "gap_limit"}.get(solver.getStatus(), solver.getStatus())
    return outcome(status, solver.getObjVal() if solver.getNSols() else None, solver.getDualbound(), began)


def newton_systems(instance: Instance, steps: list[int], threads: int) -> Record:
    """Seconds to factor and to solve three times to 1e-3, on these Newton steps of a run.

    CHOLMOD's analysis is not timed, and it gets the first system only, since its work does not depend on the weights.
    """
    systems, solve = list[Any](), choice.Switch.solve

    def capture(self: Any, rhs: Any, *accuracy: Any) -> Any:
        if not systems or systems[-1][1] is not self._weights[0]:
            if systems and len(systems) not in steps:
                systems[-1] = None
            systems.append((self._system, *self._weights, rhs))
        return solve(self, rhs, *accuracy)

    with mock.patch.object(choice.Switch, "solve", capture):
        options: dict[str, Any] = {"bound_only": True, "gap": 1e-5, "linear_solver": "cg-amg", "threads": threads}
        accpm.solve(load(instance), callback=lambda progress: len(systems) > max(steps), **options)
    found: Record = {"status": "converged", "cg-amg": [], "cg-diagonal": [], "cholmod": []}
    for name in ("cg-amg", "cg-diagonal", "cholmod"):
        for step in steps[: 1 if name == "cholmod" else None]:
            system, weight, diagonal, rhs = systems[min(step, len(systems)) - 1]
            solver = choice.linear_solver(name, threads=threads)
            solver.prepare(system)
            with limited(1):  # as in a run
                if name == "cholmod":  # a negative diagonal ends the factor as soon as the analysis is done
                    with contextlib.suppress(Breakdown):
                        solver.factor(0.0 * weight, -diagonal, 0.0)
                began = time.perf_counter()
                solver.factor(weight, diagonal, 1e-14)
                factored = time.perf_counter()
                solver.solve(rhs, 0.0, 1e-3)
            found[name].append((factored - began + 3 * (time.perf_counter() - factored), solver.iterations))
    return found


def slow_blocks(workers: int, blocks: int = 16, seconds: float = 0.05) -> Record:
    """A dual whose blocks each keep a core busy for a while. The cluster's start is timed too."""

    def block(seed: int) -> Any:
        random = np.random.default_rng(seed)
        cost, usage = random.uniform(0, 9, 200), random.uniform(0, 2, (200, 12))

        def best(u: Any) -> Any:
            until = time.thread_time() + seconds
            while time.thread_time() < until:
                pick = np.argmin(cost - usage @ u)
            return accpm.Column(cost[pick], usage[pick])

        return best

    problem = accpm.Lagrangian([block(k) for k in range(blocks)], np.full(12, 1.2 * blocks), ">=")
    accpm.solve(problem, iteration_limit=1)
    return accpm.solve(problem, workers=workers).summary()
