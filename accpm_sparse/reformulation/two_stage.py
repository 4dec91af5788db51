"""The scale and the step of a two-stage program's values, without its extensive form."""

import numpy as np

from ..core.claim import Objective, objective_of
from ..models.two_stage import TwoStage
from ..support.divisors import decimal_divisor


def two_stage_objective(problem: TwoStage) -> Objective:
    """Costs count unweighted for the scale, since each is paid in one scenario or another."""
    first, second, varying = problem.first, problem.second, problem.varying.get("cost")
    sign, step = -1.0 if first.maximize else 1.0, 0.0
    costs = np.append(first.cost, second.cost)
    span = np.append(first.upper - first.lower, second.upper - second.lower)
    unit = objective_of(costs * np.where((span > 0.0) & (span < 1.0), span, 1.0), sign, False).unit
    continuous = ~np.append(first.integer, second.integer)
    if not costs[continuous].any() and (varying is None or second.integer[varying.at].all()):
        weighted = [np.outer(np.unique(problem.probability), np.delete(second.cost, varying.at if varying else []))]
        weighted += [problem.probability[:, None] * varying.values] if varying else []
        step = decimal_divisor(np.concatenate((first.cost, *weighted), axis=None))
    return Objective(sign, unit, step, sign * first.offset, baseline=sign * first.offset)
