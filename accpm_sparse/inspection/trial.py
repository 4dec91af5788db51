"""A short trial of the decomposition's bound against the LP relaxation's, and the advice that follows."""

import math
import time
from dataclasses import replace
from typing import Any

from ..api import solve
from ..core.status import Status
from ..families.general.highs_search import News, search_whole
from ..models.base import Problem
from ..support.highs import Outcome
from ..support.linear import Linear

Findings = dict[str, Any]

_GAP = 1e-6
_LIFT = 1e-5  # relative; a smaller rise is within the two bounds' tolerances
_OF_USE = 0.2  # of the LP's gap, as in the rule by which `auto` stays with decomposition
_GENERAL = ("simplex", "HiGHS")


def trial(problem: Problem, seconds: float) -> Findings:
    """A third of the time each for the LP, for the root, and for a solution to measure the two against."""
    linear, share = problem._linear(), seconds / 3
    relaxed, root = _relaxation(linear, share), solve(problem, bound_only=True, gap=_GAP, time_limit=share)
    found: Findings = {"lp_bound": relaxed, "bound": root.bound, "status": root.status, "rounds": root.rounds}
    found |= {"objective": None, "proven": False, "gap_closed": None}
    if root.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not linear.integer.any() or root.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return found
    search, sign = solve(problem, engine="decomposition", time_limit=share), -1.0 if linear.maximize else 1.0
    if search.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    found |= {"objective": search.objective, "proven": search.status is Status.OPTIMAL}
    if relaxed is not None and root.bound is not None and search.objective is not None:
        if (gap := sign * (search.objective - relaxed)) > _LIFT * abs(relaxed):
            found["gap_closed"] = min(max(sign * (root.bound - relaxed) / gap, 0.0), 1.0)
    return found


def _relaxation(model: Linear, seconds: float) -> float | None:
    last, deadline = [News()], time.monotonic() + seconds + 1.0  # a large model gets a process, which must start
    relaxed = replace(model, integer=model.integer & False, names=None, row_names=None)
    search_whole(relaxed, {"time_limit": seconds}, None, last.append, lambda: time.monotonic() > deadline)
    solved = last[-1].outcome is not None and Outcome(last[-1].outcome) == Outcome.kOptimal
    return float(model.cost @ last[-1].x + model.offset) if solved and last[-1].x is not None else None


def advice(findings: Findings) -> tuple[str, str]:
    """Whether decomposition helps (yes, perhaps or no), and why."""
    tried, integer = findings["trial"], findings["sizes"]["integer"] > 0
    general = sum(kind["blocks"] for kind in findings["pricing"] if kind["solver"] in _GENERAL)
    speed = f"{general:,} of the blocks need a general solver" if general else "every block has a solver for its shape"
    if by_variables := findings["decomposed_by"] == "variables":
        speed = f"fixing the linking variables leaves {findings['parts']['count']:,} parts"
    if not findings["decomposed_by"]:
        return "no", "there are no blocks; if you know of some, name them in a .dec file"
    if tried is None:
        return "perhaps", f"{speed}; the bounds were not compared"
    if tried["status"] in (Status.INFEASIBLE, Status.UNBOUNDED):
        return "no", f"the relaxation is {tried['status']}; `accpm solve` says more"
    ours, theirs = tried["status"] == Status.CONVERGED, tried["lp_bound"] is not None
    if ours and not theirs:
        return "yes", "the decomposition's bound converged in a time in which HiGHS did not solve the LP"
    if not integer and theirs:
        return "no", "an LP can gain only speed, and HiGHS solved this one within the trial"
    if (closed := tried["gap_closed"] or 0.0) >= _OF_USE:
        share = "at least " * (not tried["proven"]) + f"{math.floor(100 * closed)}%"
        return "yes", f"the bound closes {share} of the LP's gap, and {speed}"
    if tried["proven"]:
        return "perhaps", "the bound gains little on the LP's, but decomposition proved the optimum within the trial"
    if by_variables:
        return "perhaps", f"{speed}, but the trial did not prove the optimum; try a longer --time-limit"
    if not ours:
        return "perhaps", f"the bound had not converged, and {speed}; try a longer --time-limit"
    if abs(tried["bound"] - tried["lp_bound"]) > _LIFT * abs(tried["lp_bound"]):
        return (
            "perhaps",
            "the bound passes the LP's, but the trial found no solution near it; try a longer --time-limit",
        )
    if all(kind["solver"] in ("knapsack", "inspection") for kind in findings["pricing"]):
        return "perhaps", "the bound is the LP's, but a tree over knapsacks has very quick nodes"
    return "no", "the bound is no better than the LP's; larger blocks might lift it"
