"""A GAP from named fields."""

from ...models.base import maximizing
from ...models.gap import Gap
from ...support.errors import InputError
from ...support.fields import Fields, labels, need, number, refuse_typos

_KEYS = ("sense", "cost", "profit", "resource", "capacity", "agent_names", "task_names", "penalty", "pinned")


def from_fields(fields: Fields) -> Gap:
    refuse_typos(fields, [key for key in _KEYS if not (key == "cost" and "profit" in fields)])
    if "cost" in fields and "profit" in fields:
        raise InputError("give 'cost' or 'profit', not both")
    word = "profit" if "profit" in fields else "cost"
    maximize = maximizing(fields.get("sense", "max" if word == "profit" else "min"))
    if word == "profit" and not maximize:
        raise InputError("sense is 'min' but the values are under 'profit'; call them 'cost' to minimise")
    values = need(fields, word), need(fields, "resource"), need(fields, "capacity")
    if "agent" in fields and "task" in fields:
        tasks = int(number(fields["tasks"], "tasks", 1)) if "tasks" in fields else None
        gap = Gap.from_pairs(fields["agent"], fields["task"], *values, tasks=tasks, maximize=maximize)
    else:
        gap = Gap(*values, maximize=maximize)
    gap.agent_names = labels(fields.get("agent_names"), "agent_names", gap.agents)
    gap.task_names = labels(fields.get("task_names"), "task_names", gap.tasks)
    gap._set_side_constraints(fields.get("penalty"), fields.get("pinned"))
    return gap
