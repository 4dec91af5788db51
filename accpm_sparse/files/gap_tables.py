"""GAP from planners' CSV tables. docs/files.md lists the columns."""

from pathlib import Path

import numpy as np

from ..errors import InputError, shown
from ..models.gap import Gap
from .table import Table, first_repeat, needed, numbered

ALIASES = {name: name for name in ("agent", "task", "cost", "profit", "resource", "capacity")} | {
    "agents": "agent", "tasks": "task", "job": "task", "costs": "cost", "resources": "resource", "weight": "resource",
    "capacities": "capacity",
}  # fmt: skip
COMPANIONS = {"capacities": "capacity"}  # the tables that go with the pairs, and the column that makes each needless


def role_of(table: Table) -> str | None:
    """None if it is no table of a GAP."""
    has = table.columns.keys()
    if not has & {"task", "resource", "agent"}:
        return None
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
    stated, capacity = limits.numbers("capacity", 0, blanks=True), np.full(len(agents), np.nan)
    capacity[owner[~np.isnan(stated)][::-1]] = stated[~np.isnan(stated)][::-1]
    if len(clash := np.flatnonzero(~np.isnan(stated) & (stated != capacity[owner]))):
        raise limits.fault(clash[0], f"agent {shown(limits.texts('agent')[clash[0]])} has another capacity above")
    if len(lacking := np.flatnonzero(np.isnan(capacity[agent]))):
        raise pairs.fault(lacking[0], f"agent {shown(pairs.texts('agent')[lacking[0]])} has no capacity")
    maximize = "profit" in pairs.columns
    word = "profit" if maximize else "cost"
    cost = pairs.numbers(word, gaps=True)
    if len(wrong := np.flatnonzero(cost == (np.inf if maximize else -np.inf))):
        raise pairs.fault(wrong[0], f"{word} is {cost[wrong[0]]}; leave the cell empty to forbid the pair")
    values = cost, pairs.numbers("resource", 0, gaps=True), np.nan_to_num(capacity)
    return Gap.from_pairs(agent, task, *values, maximize=maximize, agent_names=list(agents), task_names=list(tasks))
