"""A solver for PuLP. Signs and statuses are those of CBC, PuLP's default."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import pulp

from ..core.result import Result
from ..core.status import Status
from ..models.model import Model
from ..support.errors import InputError, shown
from .common import OPTIONS, Row, Solved, Variable, duals_of, model_of, solved, warm_start

_RENAMED = {"gapRel": "gap", "gapAbs": "absolute_gap", "maxNodes": "node_limit"}
_PROVEN = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.GAP_LIMIT: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}


class ACCPM(pulp.LpSolver):
    """Use as `problem.solve(ACCPM(timeLimit=60))`.

    Parameters
    ----------
    mip, msg, timeLimit, gapRel, gapAbs, maxNodes, threads, warmStart
        As for PuLP's other solvers.
    blocks
        A list of constraints, or of their names, for each block. By default the structure is detected.
    duals
        False saves the pass over an LP's blocks that fills `pi` and `dj`.
    **options
        Any other option of `solve`.

    Attributes
    ----------
    result
        The `Result` of the last solve, with its bound and gap.
    """

    name = "ACCPM"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        blocks: Iterable[Iterable[Any]] | None = None,
        **options: Any,
    ) -> None:
        if unknown := options.keys() - OPTIONS - _RENAMED.keys() - {"warmStart", "duals"}:
            raise TypeError(f"ACCPM has no option {min(unknown)!r}")
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.blocks = None if blocks is None else [list(block) for block in blocks]
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "ACCPM":
        other = copy.copy(self)
        other.optionsDict = dict(self.optionsDict)
        return other

    def actualSolve(self, lp: Any) -> int:
        if lp.sos1 or lp.sos2:
            raise pulp.PulpSolverError("ACCPM: special ordered sets are not supported; write them with binaries")
        options = {"time_limit": self.timeLimit} | {_RENAMED.get(k, k): v for k, v in self.optionsDict.items()}
        wants_start, wants_duals = options.pop("warmStart", False), options.pop("duals", True)
        variables = lp.variables()
        constraints = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        try:
            model = self._model(lp, variables, constraints)
            start = warm_start(model, [variable.varValue for variable in variables]) if wants_start else None
            found = solved(model, start=start, verbose=bool(self.msg), **options)
        except InputError as error:
            raise pulp.PulpSolverError(f"ACCPM: {error}") from None
        self.result = found.result
        duals = duals_of(model, found, options["time_limit"]) if wants_duals else None
        _assign(variables, "varValue", found.x)
        _assign(variables, "dj", duals and duals[1])
        _assign(constraints, "pi", duals and duals[0])
        sides = [-constraint.constant for constraint in constraints]
        _assign(constraints, "slack", None if found.x is None else sides - model.linear.matrix @ found.x)
        lp.assignStatus(*_statuses(found))
        return int(lp.status)

    def _model(self, lp: Any, variables: Sequence[Any], constraints: Sequence[Any]) -> Model:
        column = {id(variable): j for j, variable in enumerate(variables)}
        rows = [
            Row(c.name or f"row {i}", c.getLb(), c.getUb(), [column[id(v)] for v in c.keys()], list(c.values()))
            for i, c in enumerate(constraints)
        ]
        objective = pulp.LpAffineExpression(lp.objective)
        return model_of(
            [Variable(v.name, v.lowBound, v.upBound, bool(self.mip) and v.cat == pulp.LpInteger) for v in variables],
            {column[id(variable)]: value for variable, value in objective.items()},
            rows,
            lp.name,
            offset=objective.constant,
            maximize=lp.sense == pulp.LpMaximize,
            blocks=None if self.blocks is None else _row_numbers(self.blocks, constraints),
        )


def _row_numbers(blocks: list[list[Any]], constraints: Sequence[Any]) -> list[list[int]]:
    numbers = {key: i for i, constraint in enumerate(constraints) for key in (id(constraint), constraint.name)}

    def number(member: Any) -> int:
        if (key := member.translate(pulp.LpElement.trans) if isinstance(member, str) else id(member)) not in numbers:
            raise InputError(f"blocks has {shown(member)}, which is no constraint of this problem")
        return numbers[key]

    return [list(map(number, block)) for block in blocks]


def _assign(things: Sequence[Any], attribute: str, values: Any) -> None:
    """None also clears what an earlier solve left."""
    for thing, value in zip(things, [None] * len(things) if values is None else values.tolist(), strict=False):
        setattr(thing, attribute, value)


def _statuses(found: Solved) -> tuple[int, int]:
    if found.status in _PROVEN:
        return _PROVEN[found.status]
    if found.x is None:
        return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
    return pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible  # how PuLP's solvers say "stopped with a solution"
