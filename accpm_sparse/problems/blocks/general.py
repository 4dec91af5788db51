"""A block of any other kind, on a warm HiGHS model. It carries its own data, so it can live on a worker."""

import time
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse

from ...arrays import Floats
from ..linear import Linear, highs_for

Outcome = highspy.HighsModelStatus
_RAY = 1e-8  # a direction of length 1 must gain this much, in units of a typical cost, to count
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8, "threads": 0}


@dataclass(frozen=True)
class Request:
    """What changes from one call to the next, beside the multipliers."""

    own_costs: bool  # false while looking for any solution at all
    bounds: tuple[Floats, Floats] | None  # if not the block's own
    deadline: float  # by time.time, which workers share
    level: float = -np.inf  # any point whose reduced cost is below this will do


@dataclass(frozen=True)
class Reply:
    least: float  # proven; +inf if the block has no point
    point: Floats | None
    ray: Floats | None = None


def reduced_costs(cost: Floats, by_variable: scipy.sparse.csr_array, u: Floats, open_ended: Any, unit: float) -> Floats:
    """c - Aᵀu. For a variable without bounds, rounding error would otherwise pass for a ray."""
    reduced = cost - by_variable @ u
    if open_ended.any():
        noise = 1e-11 * (np.abs(cost) + abs(by_variable) @ np.abs(u)) + 1e-9 * unit
        reduced[open_ended & (np.abs(reduced) <= noise)] = 0.0
    return reduced


class GeneralBlock:
    def __init__(self, model: Linear, by_variable: scipy.sparse.csr_array, unit: float) -> None:
        self._model, self._by_variable, self._unit = model, by_variable, unit
        self._highs: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_highs": {}}

    def __call__(self, u: Floats, request: Request) -> Reply:
        model = self._model
        lower, upper = request.bounds or (model.lower, model.upper)
        open_ended = ~np.isfinite(upper - lower)
        cost = reduced_costs(model.cost * request.own_costs, self._by_variable, u, open_ended, self._unit)
        # A MIP solver may search an unbounded block for ever, so look for a ray first.
        ray = self._ray(cost, lower, upper) if open_ended.any() and model.integer.any() else None
        if ray is None:
            reply = self._least(cost, lower, upper, request)
            if reply.point is not None and reply.least > -np.inf or reply.least == np.inf:
                return reply
            ray = self._ray(cost, lower, upper) if open_ended.any() else None
            if ray is None and reply.point is not None:
                return reply
        anywhere = self._least(0.0 * cost, lower, upper, replace(request, level=-np.inf))
        return anywhere if anywhere.least == np.inf else Reply(-np.inf, anywhere.point, ray)

    def _least(self, cost: Floats, lower: Floats, upper: Floats, request: Request) -> Reply:
        model = self._model
        whole = bool(model.integer.any())
        if "block" not in self._highs:
            options = _OPTIONS | ({"mip_heuristic_run_feasibility_jump": False} if whole else {"presolve": "off"})
            self._highs["block"] = highs_for(model, **options)
        highs = self._highs["block"]
        highs.setOptionValue(
            "time_limit", max(request.deadline - time.time(), 0.001) + (0.0 if whole else highs.getRunTime())
        )
        outcome = _run(highs, cost / self._unit, lower, upper)
        info = highs.getInfo()
        if outcome == Outcome.kInfeasible or (outcome == Outcome.kUnboundedOrInfeasible and not cost.any()):
            # Presolve can call an unbounded block infeasible; without costs there is no doubt.
            return Reply(-np.inf if cost.any() else np.inf, None)
        if outcome not in (Outcome.kOptimal, Outcome.kTimeLimit):
            return Reply(-np.inf, None)
        point = None
        if outcome == Outcome.kOptimal or info.primal_solution_status == 2:
            point = np.clip(highs.getSolution().col_value, lower, upper)
            point = np.where(model.integer, np.rint(point), point)
        least = (
            info.mip_dual_bound if whole else info.objective_function_value if outcome == Outcome.kOptimal else -np.inf
        )
        return Reply(min(least * self._unit, np.inf if point is None else float(cost @ point), 1e300), point)

    def _ray(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The direction of steepest descent in the block's recession cone, if there is one."""
        model = self._model
        if "cone" not in self._highs:
            low, high = (np.where(np.isfinite(side), 0.0, side) for side in (model.row_lower, model.row_upper))
            cone = replace(model, row_lower=low, row_upper=high, integer=model.integer & False)
            self._highs["cone"] = highs_for(cone, presolve="off", primal_feasibility_tolerance=1e-10)
        highs = self._highs["cone"]
        if _run(highs, cost / self._unit, -1.0 * np.isinf(lower), 1.0 * np.isinf(upper)) != Outcome.kOptimal:
            return None
        ray = np.array(highs.getSolution().col_value)
        ray[np.abs(ray) < 1e-13] = 0.0
        return ray if cost @ ray < -_RAY * self._unit else None


def _run(highs: Any, cost: Floats, lower: Floats, upper: Floats) -> Any:
    every = np.arange(len(cost), dtype=np.int32)
    highs.changeColsCost(len(cost), every, cost)
    highs.changeColsBounds(len(cost), every, lower, upper)
    highs.run()
    if highs.getModelStatus() in (Outcome.kUnknown, Outcome.kSolveError, Outcome.kNotset):
        highs.clearSolver()  # a warm start can fail where a cold one does not
        highs.run()
    return highs.getModelStatus()
