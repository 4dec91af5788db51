"""GAP from planners' CSV tables. docs/files.md lists the columns."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.gap import Gap
from ...support.arrays import Floats, Ints
from ...support.errors import InputError, shown
from ..repeats import first_repeat
from ..text import naming
from .parser import Table, needed, numbered
from .solutions import numbers_of

SIDE_CONSTRAINTS = ("penalty", "pinned")
ALIASES = {name: name for name in ("agent", "task", "cost", "profit", "resource", "capacity", *SIDE_CONSTRAINTS)} | {
    "agents": "agent", "tasks": "task", "job": "task", "costs": "cost", "resources": "resource", "weight": "resource",
    "capacities": "capacity", "penalties": "penalty",
}  # fmt: skip
COMPANIONS = {"capacities": "capacity"}  # the tables that go with the pairs, and the column that makes each needless


def role_of(table: Table) -> str | None:
    """None if it is no table of a GAP."""
    has = table.columns.keys()
    if not has & {"task", "resource", "agent"}:
        return None
    if "task" in has and has & set(SIDE_CONSTRAINTS) and not has & {"agent", "resource"}:
        return "tasks"
    return "pairs" if has & {"task", "resource", "cost", "profit"} else "capacities"


def from_tables(tables: dict[str, Table], path: Path) -> Gap:
    pairs = needed(tables, "pairs", path)
    limits = pairs if "capacity" in pairs.columns and "capacities" not in tables else needed(tables, "capacities", path)
    if {"cost", "profit"} <= pairs.columns.keys():
        raise InputError(f"{pairs.path}: give a column of cost or of profit, not both")
    agents, agent = numbered(pairs.names("agent") + limits.names("agent"))
    agent, owner = np.split(agent, [len(pairs.lines)])
    tasks, task = numbered(pairs.names("task"))
    if (row := first_repeat(agent * len(tasks) + task)) is not None:
        raise pairs.fault(row, "this agent and task are listed twice")
    capacity = np.full(len(agents), np.nan)
    _gather(limits, "agent", owner, limits.numbers("capacity", 0, blanks=True), capacity, "has another capacity")
    if len(lacking := np.flatnonzero(np.isnan(capacity[agent]))):
        raise pairs.fault(lacking[0], f"agent {shown(pairs.texts('agent')[lacking[0]])} has no capacity")
    maximize = "profit" in pairs.columns
    word = "profit" if maximize else "cost"
    cost = pairs.numbers(word, gaps=True)
    if len(wrong := np.flatnonzero(cost == (np.inf if maximize else -np.inf))):
        raise pairs.fault(wrong[0], f"{word} is {cost[wrong[0]]}; leave the cell empty to forbid the pair")
    values = cost, pairs.numbers("resource", 0, gaps=True), np.nan_to_num(capacity)
    penalty, pinned = _side_constraints(tables, agent, task, list(agents), list(tasks))
    with naming(path):
        return Gap.from_pairs(
            agent, task, *values, maximize=maximize, agent_names=list(agents), task_names=list(tasks), penalty=penalty,
            pinned=pinned,
        )  # fmt: skip


def _side_constraints(
    tables: dict[str, Table], agent: Ints, task: Ints, agents: list[str], tasks: list[str]
) -> tuple[Floats, Floats]:
    """Each task's penalty and pinned agent, or NaN: from the rows of its pairs, and from a table of tasks."""
    penalty, pinned = np.full((2, len(tasks)), np.nan)
    for role, table in sorted(tables.items()):
        if role not in ("pairs", "tasks"):
            if astray := table.columns.keys() & set(SIDE_CONSTRAINTS):
                raise InputError(f"{table.path}: the column {min(astray)!r} belongs in a table of pairs or of tasks")
            continue
        owner = task if role == "pairs" else numbers_of(table, "task", tasks)
        if "penalty" in table.columns:
            _gather(table, "task", owner, table.numbers("penalty", 0, gaps=True), penalty, "has another penalty")
        if "pinned" in table.columns:
            stated = np.full(len(owner), np.nan)
            if role == "pairs":
                rows = table.ticked("pinned")
                stated[rows] = agent[rows]
            else:
                named = numbers_of(
                    replace(table, columns={"agent": table.texts("pinned")}), "agent", agents, blanks=True
                )
                stated[named >= 0] = named[named >= 0]
            _gather(table, "task", owner, stated, pinned, "is pinned to another agent")
    return penalty, pinned


def _gather(table: Table, kind: str, owner: Ints, stated: Floats, known: Floats, clash: str) -> None:
    """Enter in `known` what the rows state of their owners. They may repeat it or leave it blank, but not differ."""
    news = np.flatnonzero(~np.isnan(stated) & np.isnan(known[owner]))[::-1]
    known[owner[news]] = stated[news]
    for row in np.flatnonzero(~np.isnan(stated) & (stated != known[owner]))[:1]:
        raise table.fault(row, f"{kind} {shown(table.texts(kind)[row])} {clash} above")
