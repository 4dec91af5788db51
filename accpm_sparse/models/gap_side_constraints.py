"""Side constraints of a GAP: tasks that can be left out at a penalty, and tasks that are pinned to an agent."""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Mask
from ..support.fields import indices, is_masked, one_or_each

UNASSIGNED = -1  # the agent of a task that is left out, or not pinned


class SideConstraints(NamedTuple):
    penalty: Floats  # infinite for a task that must be assigned
    pinned: Ints

    @property
    def optional(self) -> Mask:
        return np.asarray(np.isfinite(self.penalty) & (self.pinned == UNASSIGNED))

    def allow(self, agent: Ints | Floats, task: Ints) -> Mask:
        return np.asarray((self.pinned[task] == UNASSIGNED) | (self.pinned[task] == agent))

    def fields(self) -> dict[str, Any]:
        """Only what differs from a plain GAP."""
        given = {"penalty": np.isfinite(self.penalty).any(), "pinned": (self.pinned != UNASSIGNED).any()}
        return {key: getattr(self, key) for key in given if given[key]}


def side_constraints_of(penalty: Any, pinned: Any, agents: int, tasks: int) -> SideConstraints | None:
    """None if nothing is asked."""
    if penalty is None and pinned is None:
        return None
    side = SideConstraints(
        one_or_each(np.inf if penalty is None else filled(penalty, np.inf), "penalty", tasks, least=0, infinite=True),
        np.full(tasks, UNASSIGNED)
        if pinned is None
        else indices(filled(pinned, UNASSIGNED), "pinned", tasks, agents, UNASSIGNED),
    )
    return side if side.fields() else None


def filled(values: Any, blank: float) -> Any:
    """With `blank` for each None, NaN or masked entry."""
    if is_masked(values):
        values = values.tolist()
    if hasattr(values, "__array__"):
        values = np.asarray(values)
        if values.dtype.kind != "O":
            return np.where(np.isnan(values), blank, values)[()] if values.dtype.kind == "f" else values[()]
        values = values.tolist()
    if not isinstance(values, list | tuple):
        return values
    return [blank if value is None or (isinstance(value, float) and value != value) else value for value in values]
