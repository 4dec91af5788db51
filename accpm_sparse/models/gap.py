"""The instance, and the judge of its solutions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Solution
from ..errors import InputError
from ..fields import indices, labels, need, numbers, refuse
from ..linear import LINKING, Builder, Linear
from .base import MOST_LISTED, Problem, Verdict

MOST_TASKS = 50_000_000
_GAPS = {"": np.nan, "nan": np.nan, "inf": np.inf, "infinity": np.inf, "-inf": -np.inf, "-infinity": -np.inf}
OVERLOAD = 1e-12  # the share by which a sum of fractional resources may pass a capacity, for rounding's sake


class Gap(Problem):
    """A generalized assignment problem.

    Parameters
    ----------
    cost, resource : arrays or SciPy sparse matrices, agents by tasks
        In sparse ones, a pair is eligible if either matrix stores an entry for it.
        NaN, None, a masked entry or inf (for a profit, -inf) forbids the pair.
    capacity : array, one per agent
    maximize : bool
        Whether `cost` holds profits.

    Examples
    --------
    >>> from accpm_sparse import Gap, solve
    >>> result = solve(Gap(cost=[[1, 2, 3], [3, 1, 1]], resource=[[2, 2, 2], [2, 2, 2]], capacity=[4, 2]))
    >>> result.objective, result.solution["assignment"].tolist()
    (4.0, [0, 0, 1])
    """

    kind = "gap"
    agent_names: tuple[str, ...] | None = None
    task_names: tuple[str, ...] | None = None

    def __init__(self, cost: Any, resource: Any, capacity: Any, *, maximize: bool = False) -> None:
        word = "profit" if maximize else "cost"
        if hasattr(cost, "tocoo") or hasattr(resource, "tocoo"):
            agent, task, cost, resource, tasks = _from_sparse(cost, resource, capacity, maximize)
        else:
            cost = _with_gaps(cost, word, (None, None), forbidding=-np.inf if maximize else np.inf)
            agents, tasks = cost.shape
            if agents != tasks == len(numbers(capacity, "capacity", (None,))):
                raise InputError(f"{word} is {agents} by {tasks} with {tasks} capacities; rows must be agents")
            resource = _with_gaps(resource, "resource", cost.shape, least=0).ravel()
            capacity = numbers(capacity, "capacity", (agents,))
            agent, task = np.divmod(np.arange(cost.size), max(tasks, 1))
            cost = cost.ravel()
        self._set(agent, task, cost, resource, capacity, tasks, maximize)

    @classmethod
    def from_pairs(
        cls,
        agent: Any,
        task: Any,
        cost: Any,
        resource: Any,
        capacity: Any,
        *,
        tasks: int | None = None,
        maximize: bool = False,
        agent_names: Sequence[str] | None = None,
        task_names: Sequence[str] | None = None,
    ) -> "Gap":
        """From one entry per eligible pair, with 0-based agents and tasks."""
        self = cls.__new__(cls)
        self._set(agent, task, cost, resource, capacity, tasks, maximize)
        self.agent_names = labels(agent_names, "agent_names", self.agents)
        self.task_names = labels(task_names, "task_names", self.tasks)
        return self

    def _set(
        self, agent: Any, task: Any, cost: Any, resource: Any, capacity: Any, tasks: int | None, maximize: bool
    ) -> None:
        self.capacity = numbers(capacity, "capacity", (None,), least=0)
        self.agents, self.maximize = len(self.capacity), bool(maximize)
        if tasks is not None and not 0 <= tasks <= MOST_TASKS:
            raise InputError(f"tasks is {tasks:,}, and the limit is {MOST_TASKS:,}")
        agent = indices(agent, "agent", None, self.agents)
        task = indices(task, "task", len(agent), MOST_TASKS if tasks is None else tasks)
        self.tasks = int(task.max(initial=-1)) + 1 if tasks is None else tasks
        if not self.agents or not self.tasks:
            raise InputError("there must be at least one agent and one task")
        cost = _with_gaps(cost, "profit" if maximize else "cost", agent.shape, -np.inf if maximize else np.inf)
        resource = _with_gaps(resource, "resource", agent.shape, least=0)
        if not (allowed := np.isfinite(cost) & np.isfinite(resource)).all():
            self.notes = (f"pairs with no finite cost or resource are forbidden ({(~allowed).sum():,} in all)",)
            agent, task, cost, resource = agent[allowed], task[allowed], cost[allowed], resource[allowed]
        key = agent * self.tasks + task
        order = slice(None) if (key[1:] > key[:-1]).all() else np.argsort(key, kind="stable")
        self._key = key[order]
        self.agent, self.task, self.cost, self.resource = agent[order], task[order], cost[order], resource[order]
        if len(twice := np.flatnonzero(np.diff(self._key) == 0)):
            raise InputError(f"agent {self.agent[twice[0]]} and task {self.task[twice[0]]} are listed twice")
        self._tolerance = 0.0 if (resource == np.floor(resource)).all() else OVERLOAD

    def __str__(self) -> str:
        pairs = "" if len(self.agent) == self.agents * self.tasks else f", {len(self.agent):,} eligible pairs"
        sense = "maximising" if self.maximize else "minimising"
        return f"GAP with {self.agents:,} agents and {self.tasks:,} tasks{pairs}, {sense}"

    def check(self, solution: Solution) -> Verdict:
        given = numbers(need(solution, "assignment"), "assignment", (None,))
        if len(given) != self.tasks:
            return Verdict(np.nan, (f"the assignment lists {len(given)} tasks, and the instance has {self.tasks}",))
        wanted = given * self.tasks + np.arange(self.tasks)
        exists = (given == np.floor(given)) & (given >= 0) & (given < self.agents)
        pair = np.searchsorted(self._key, np.where(exists, wanted, 0).astype(np.int64))
        eligible = exists & (pair < len(self._key))
        eligible[eligible] = self._key[pair[eligible]] == wanted[eligible]
        found = [
            f"task {self._task(j)} is given to agent {given[j]:g}, which "
            + ("is not eligible for it" if exists[j] else "does not exist")
            for j in np.flatnonzero(~eligible)[:MOST_LISTED]
        ]
        pair = pair[eligible]
        load = np.bincount(self.agent[pair], self.resource[pair], self.agents)
        found += [
            f"agent {self._agent(i)} is over its capacity: it uses {load[i]:.15g} of {self.capacity[i]:.15g}"
            for i in np.flatnonzero(load > self.capacity * (1 + self._tolerance))[:MOST_LISTED]
        ]
        return Verdict(float(self.cost[pair].sum()), tuple(found))

    def _rest_of(self, start: Solution) -> "Gap | None":
        """A task whose agent is -1 or None is open."""
        given = need(start, "assignment")
        given = [-1 if agent is None else agent for agent in given] if isinstance(given, list | tuple) else given
        given = numbers(given, "assignment", (None,))
        if len(given) != self.tasks or not (given == -1).any():
            return None
        kept = (given[self.task] == -1) | (given[self.task] == self.agent)
        pairs = self.agent[kept], self.task[kept], self.cost[kept], self.resource[kept]
        return Gap.from_pairs(*pairs, self.capacity, tasks=self.tasks, maximize=self.maximize)

    def _agent(self, i: int) -> str | int:
        return self.agent_names[i] if self.agent_names else int(i)

    def _task(self, j: int) -> str | int:
        return self.task_names[j] if self.task_names else int(j)

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"sense": "max" if self.maximize else "min"}
        shape: tuple[int, ...] = (self.agents, self.tasks)
        if len(self.agent) < self.agents * self.tasks:
            fields |= {"tasks": self.tasks, "agent": self.agent, "task": self.task}
            shape = (-1,)
        fields["profit" if self.maximize else "cost"] = self.cost.reshape(shape)
        fields |= {"resource": self.resource.reshape(shape), "capacity": self.capacity}
        names = {"agent_names": self.agent_names, "task_names": self.task_names}
        return fields | {key: value for key, value in names.items() if value}

    def _linear(self) -> Linear:
        model, agents = Builder(), np.arange(self.agents)
        x = model.columns("x", (self.agent, self.task), self.cost, 1.0, integer=True)
        model.rows("task", (np.arange(self.tasks),), LINKING, 1, 1, (self.task, x, 1))
        model.rows("capacity", (agents,), agents, -np.inf, self.capacity, (self.agent, x, self.resource))
        return model.build(self.maximize)

    def _complete(self, solution: Solution) -> Solution:
        return {"assignment": np.asarray(solution["assignment"], dtype=np.int64)}

    def _table(self, solution: Solution) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        pair = np.searchsorted(self._key, solution["assignment"] * self.tasks + np.arange(self.tasks))
        rows = ((self._task(self.task[p]), self._agent(self.agent[p]), self.cost[p], self.resource[p]) for p in pair)
        return ("task", "agent", "profit" if self.maximize else "cost", "resource"), rows


def _with_gaps(
    value: Any, name: str, shape: tuple[int | None, ...], forbidding: float = np.inf, least: float = -np.inf
) -> Floats:
    """As `numbers`, with the infinity `forbidding` wherever a value is missing."""
    if np.ma.isMaskedArray(value):
        value = np.ma.filled(value.astype(object), np.nan)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind == "f":
        value = np.where(np.isnan(array), forbidding, array) if np.isnan(array).any() else array
    elif array.dtype.kind not in "biu":
        value = _filled(array.tolist() if hasattr(value, "__array__") else value, forbidding, len(shape))
    found = numbers(value, name, shape, least=least, infinite=True)
    refuse(found == -forbidding, found, name, f"infinitely good; {forbidding} or NaN forbids a pair")
    return found


def _filled(value: Any, forbidding: float, depth: int) -> Any:
    if depth:
        listed = isinstance(value, list | tuple | np.ndarray)
        return [_filled(entry, forbidding, depth - 1) for entry in value] if listed else value
    value = _GAPS.get(value.strip().lower(), value) if isinstance(value, str) else value
    return forbidding if value is None or (isinstance(value, float) and value != value) else value


def _from_sparse(cost: Any, resource: Any, capacity: Any, maximize: bool) -> tuple[Ints, Ints, Floats, Floats, int]:
    shape = (cost if hasattr(cost, "tocoo") else resource).shape
    numbers(capacity, "capacity", (shape[0],))
    stored = [matrix.tocoo() for matrix in (cost, resource) if hasattr(matrix, "tocoo")]
    if any(matrix.shape != shape for matrix in stored):
        raise InputError(f"cost is {cost.shape} but resource is {resource.shape}")
    agent, task = np.divmod(
        np.unique(np.concatenate([m.row.astype(np.int64) * shape[1] + m.col for m in stored])), shape[1]
    )
    cost, resource = (
        np.asarray(
            (m.tocsr() if hasattr(m, "tocoo") else _with_gaps(m, name, shape, sign * np.inf))[agent, task]
        ).ravel()
        for m, name, sign in ((cost, "cost", -1 if maximize else 1), (resource, "resource", 1))
    )
    return agent, task, cost, resource, shape[1]
