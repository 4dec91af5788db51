"""A solver for Pyomo. Statuses, suffixes and loading are those of the solvers that `SolverFactory` has."""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from ..core.result import Result
from ..core.status import Status
from ..support.errors import InputError
from ..version import __version__
from .common import OPTIONS, Solved, duals_of, solved, warm_start
from .pyomo_model import Translation, translated

_RENAMED = {"mip_rel_gap": "gap", "mipgap": "gap", "mip_abs_gap": "absolute_gap", "timelimit": "time_limit"}
_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.GAP_LIMIT: (SolverStatus.ok, TerminationCondition.optimal),
    Status.CONVERGED: (SolverStatus.ok, TerminationCondition.other),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
    Status.STALLED: (SolverStatus.warning, TerminationCondition.minStepLength),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.CUTOFF: (SolverStatus.aborted, TerminationCondition.minFunctionValue),
}
_LOG = logging.getLogger("pyomo.solvers")


class PyomoSolver(OptSolver):
    """What `SolverFactory("accpm")` returns. `result` is the `Result` of its last solve."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**(settings | {"type": "accpm"}))
        self._capabilities.linear = self._capabilities.integer = True
        self.result: Result | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        warmstart: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        suffixes: Iterable[str] = (),
        blocks: Iterable[Any] | str | None = None,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> Any:
        """`blocks` is a list of Blocks, or "detect"; by default the model's outermost Blocks are the decomposition.

        The other arguments are Pyomo's. No file is written, so the last two have no effect.
        """
        chosen = {_RENAMED.get(key, key): value for key, value in (*self.options.items(), *(options or {}).items())}
        if unknown := chosen.keys() - OPTIONS - {"absolute_gap"}:
            raise InputError(f"accpm has no option {min(unknown)!r}")
        chosen["time_limit"] = chosen.get("time_limit") if timelimit is None else timelimit
        ours = translated(model, blocks)
        start = warm_start(ours.model, [variable.value for variable in ours.variables]) if warmstart else None
        found = solved(ours.model, start=start, verbose=bool(tee), **chosen)
        self.result, results = found.result, _results(ours, found)
        if found.x is not None:
            wanted = {*suffixes, *dict(active_import_suffix_generator(model))}
            duals = duals_of(ours.model, found, chosen["time_limit"]) if wanted & {"dual", "rc"} else None
            _insert_solution(results, ours, found, duals, "slack" in wanted)
        if load_solutions and found.x is not None:
            model.solutions.load_from(results)
            results.solution.clear()
        elif load_solutions and found.status is not Status.CONVERGED:
            _LOG.warning("accpm has no solution to load into %s: %s", model.name, results.solver.termination_message)
        return results


def _results(ours: Translation, found: Solved) -> Any:
    linear, result, results = ours.model.linear, found.result, SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.wallclock_time = f"accpm-sparse {__version__}", result.seconds
    solver.status, solver.termination_condition = _ENDINGS[found.status]
    solver.termination_message = solver.message = found.status + (f", {result.cause}" if result.cause else "")
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    problem.name, problem.sense = ours.model.name, pyo.maximize if linear.maximize else pyo.minimize
    lower, upper = (result.objective, result.bound) if linear.maximize else (result.bound, result.objective)
    problem.lower_bound = -math.inf if lower is None else lower
    problem.upper_bound = math.inf if upper is None else upper
    problem.number_of_objectives, problem.number_of_nonzeros = int(ours.objective is not None), linear.matrix.nnz
    problem.number_of_constraints, problem.number_of_variables = len(ours.constraints), len(ours.variables)
    problem.number_of_integer_variables = int(linear.integer.sum())
    problem.number_of_continuous_variables = len(ours.variables) - problem.number_of_integer_variables
    return results


def _insert_solution(results: Any, ours: Translation, found: Solved, duals: Any, slacks: bool) -> None:
    """Under labels of its own, with the map from them that `model.solutions.load_from` looks for."""
    linear, result, solution, symbols = ours.model.linear, found.result, Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if found.status is Status.OPTIMAL else SolutionStatus.feasible
    if result.objective is not None and result.bound is not None:
        solution.gap = abs(result.objective - result.bound)
    of_variables: dict[str, Any] = {"Value": found.x} | ({"Rc": duals[1]} if duals else {})
    of_objective: dict[str, Any] = {"Value": [result.objective]}
    of_rows = {"Dual": duals[0]} if duals else {}
    if slacks:  # to the nearer side
        below, above = (side - linear.matrix @ found.x for side in (linear.row_lower, linear.row_upper))
        of_rows["Slack"] = np.where(np.abs(below) < np.abs(above), below, above)
    for prefix, things, table, values in (
        ("x", ours.variables, solution.variable, of_variables),
        ("c", ours.constraints if of_rows else [], solution.constraint, of_rows),
        ("o", [] if ours.objective is None else [ours.objective], solution.objective, of_objective),
    ):
        for k, thing in enumerate(things):
            symbols.addSymbol(thing, f"{prefix}{k}")
            table[f"{prefix}{k}"] = {key: float(column[k]) for key, column in values.items()}
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, None
