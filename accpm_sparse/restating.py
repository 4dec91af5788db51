"""A problem as one of another family: a model that is a GAP, and a GAP or a plan as a model for HiGHS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Solution
from .core.options import Options
from .errors import InputError
from .models.base import Problem
from .models.gap import Gap
from .models.model import Model
from .models.telecom import Telecom


class Restated(NamedTuple):
    problem: Problem
    outward: Callable[[Solution], Solution]
    inward: Callable[[Solution], Solution] | None = None
    multipliers: Callable[[Floats], Floats | None] = lambda u: None
    notice: str | None = None


def restated(problem: Problem, options: Options) -> Restated | None:
    """None if the problem's own family is the one to solve it."""
    if options.engine != "highs":
        plain = isinstance(problem, Model) and not problem._pricers and problem.linear.integer.all()
        return _as_gap(problem) if plain else None  # type: ignore[arg-type]
    if isinstance(problem, Gap):
        return _gap_as_model(problem)
    if isinstance(problem, Telecom):
        return _plan_as_model(problem)
    if not isinstance(problem, Model):
        raise InputError("the engine highs needs a model, and this problem is made of functions")
    return None


def _as_gap(model: Model) -> Restated | None:
    from .families.gap.recognition import assignment_in

    if (found := assignment_in(model.linear)) is None:
        return None
    gap, variable, task_scale = found

    def outward(solution: Solution) -> Solution:
        values = np.zeros(len(variable))
        values[variable] = _chosen(gap, solution)
        return {"values": values}

    def inward(solution: Solution) -> Solution:
        return _assignment(gap, model._vector(solution)[variable])

    return Restated(gap, outward, inward, lambda u: u / task_scale, f"the model is a {gap}, and is solved as one")


def _gap_as_model(gap: Gap) -> Restated:
    model = Model._of(gap._linear())
    return Restated(model, lambda s: _assignment(gap, model._vector(s)), lambda s: {"values": _chosen(gap, s)})


def _chosen(gap: Gap, solution: Solution) -> Floats:
    return np.asarray(np.asarray(solution["assignment"])[gap.task] == gap.agent, np.float64)


def _assignment(gap: Gap, chosen: Floats) -> Solution:
    return {"assignment": np.bincount(gap.task, gap.agent * (chosen > 0.5), gap.tasks).astype(np.int64)}


def _plan_as_model(plan: Telecom) -> Restated:
    model = Model._of(plan._linear())

    def outward(solution: Solution) -> Solution:
        serves = model._vector(solution)[plan.stations : plan.stations + len(plan.cell)] > 0.5
        return {"station": np.bincount(plan.cell, (plan.station + 1) * serves, plan.cells).astype(np.int64) - 1}

    return Restated(model, outward)
