"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from ..support.arrays import Floats
from ..support.notebook import result_html
from .status import Status


@dataclass(frozen=True)
class Result:
    """Values are in the problem's own sense, and None where they are unknown or infinite."""

    status: Status
    objective: float | None  # of `solution`, which has been checked against the original model
    bound: float | None  # proven: no solution is better
    gap: float | None  # |objective - bound| / |objective|
    oracle_calls: int
    newton_steps: int
    cg_steps: int
    nodes: int
    seconds: float
    linear_solver: str | None  # the back end that ran last at the root
    cause: str | None  # of infeasibility, where it is known
    notices: tuple[str, ...]
    solution: dict[str, Any] | None = field(repr=False)  # with the keys of a solution file
    multipliers: Floats | None = field(repr=False)  # of the linking rows, at the root's best bound

    columns: list[tuple[int, float, Any]] | None = field(
        repr=False
    )  # of a `Lagrangian`: block, weight or count, Column

    engine: str = "decomposition"  # or "highs", if that searched the whole model for any part of the run
    pricing: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # each block solver: its blocks, its share
    alternatives: tuple[float, ...] = ()  # with `k_best`, the objectives of the solutions that follow the best
    dual_gap: float | None = None  # an estimate, not a proof: by what share the root's bound can still improve
    rounds: int = 0  # of the root master, as in a trace; `oracle_calls` also counts the crossover's and the tree's
    decomposed_by: str | None = None  # "rows" or "variables"

    def summary(self) -> dict[str, Any]:
        """What `accpm solve --json` prints."""
        return {key: value for key, value in vars(self).items() if key not in ("solution", "multipliers", "columns")}

    def _repr_html_(self) -> str:
        return result_html(self)
