"""The generalized assignment problem, and the check of its solutions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints, Solution
from ..support.errors import InputError
from ..support.fields import indices, labels, need, numbers
from ..support.linear import LINKING, Builder, Linear
from .base import MOST_LISTED, Problem, Verdict
from .gap_arrays import from_sparse, with_gaps
from .gap_side_constraints import UNASSIGNED, SideConstraints, filled, side_constraints_of

MOST_TASKS = 50_000_000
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
    penalty : number or array, one per task
        What it costs to leave a task out, which its agent -1 then says. None, NaN or inf for a task that is needed.
    pinned : array, one per task
        The agent that the task must go to, or None or -1.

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
    _side_constraints: SideConstraints | None = None

    def __init__(
        self,
        cost: Any,
        resource: Any,
        capacity: Any,
        *,
        maximize: bool = False,
        penalty: Any = None,
        pinned: Any = None,
    ) -> None:
        word = "profit" if maximize else "cost"
        if hasattr(cost, "tocoo") or hasattr(resource, "tocoo"):
            agent, task, cost, resource, tasks = from_sparse(cost, resource, capacity, maximize)
        else:
            cost = with_gaps(cost, word, (None, None), forbidding=-np.inf if maximize else np.inf)
            agents, tasks = cost.shape
            if agents != tasks == len(numbers(capacity, "capacity", (None,))):
                raise InputError(f"{word} is {agents} by {tasks} with {tasks} capacities; rows must be agents")
            resource = with_gaps(resource, "resource", cost.shape, least=0).ravel()
            capacity = numbers(capacity, "capacity", (agents,))
            agent, task = np.divmod(np.arange(cost.size), max(tasks, 1))
            cost = cost.ravel()
        self._set(agent, task, cost, resource, capacity, tasks, maximize)
        self._set_side_constraints(penalty, pinned)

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
        penalty: Any = None,
        pinned: Any = None,
    ) -> "Gap":
        """From one entry per eligible pair, with 0-based agents and tasks."""
        self = cls.__new__(cls)
        self._set(agent, task, cost, resource, capacity, tasks, maximize)
        self.agent_names = labels(agent_names, "agent_names", self.agents)
        self.task_names = labels(task_names, "task_names", self.tasks)
        self._set_side_constraints(penalty, pinned)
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
        cost = with_gaps(cost, "profit" if maximize else "cost", agent.shape, -np.inf if maximize else np.inf)
        resource = with_gaps(resource, "resource", agent.shape, least=0)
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

    def _set_side_constraints(self, penalty: Any, pinned: Any) -> None:
        self._side_constraints = side_constraints_of(penalty, pinned, self.agents, self.tasks)
        if self._side_constraints:
            self._format_version, pinned = 2, self._side_constraints.pinned
            for j in np.flatnonzero((pinned != UNASSIGNED) & (self._pair(pinned, np.arange(self.tasks)) < 0))[:1]:
                raise InputError(
                    f"task {self._task(j)} is pinned to agent {self._agent(pinned[j])}, which is not eligible for it"
                )

    def __str__(self) -> str:
        pairs = "" if len(self.agent) == self.agents * self.tasks else f", {len(self.agent):,} eligible pairs"
        if self._side_constraints:
            counts = {"optional": len(self._optional()), "pinned": (self._side_constraints.pinned != UNASSIGNED).sum()}
            pairs = " (" + ", ".join(f"{count:,} {word}" for word, count in counts.items() if count) + ")" + pairs
        sense = "maximising" if self.maximize else "minimising"
        return f"GAP with {self.agents:,} agents and {self.tasks:,} tasks{pairs}, {sense}"

    def check(self, solution: Solution) -> Verdict:
        """The objective is that of `assignment`. Any `alternatives` must be feasible too, and all must differ."""
        given = self._assignment(solution)
        verdict, others = self._judged(given), solution.get("alternatives", [])
        if not isinstance(others, list | tuple) or not all(isinstance(other, dict) for other in others):
            raise InputError("alternatives should be a list of solutions")
        found, seen = list(verdict.violations), {given.tobytes(): 1}
        for rank, other in enumerate(map(self._assignment, others), 2):
            found += [f"rank {rank}: {fault}" for fault in self._judged(other).violations]
            if (first := seen.setdefault(other.tobytes(), rank)) != rank:
                found.append(f"rank {rank}: this is the assignment of rank {first} again")
        return Verdict(verdict.objective, tuple(found[: 3 * MOST_LISTED]))

    def _assignment(self, solution: Solution) -> Floats:
        given = need(solution, "assignment")
        return numbers(filled(given, UNASSIGNED) if self._side_constraints else given, "assignment", (None,))

    def _judged(self, given: Floats) -> Verdict:
        if len(given) != self.tasks:
            return Verdict(np.nan, (f"the assignment lists {len(given)} tasks, and the instance has {self.tasks}",))
        exists = (given == np.floor(given)) & (given >= 0) & (given < self.agents)
        pair = self._pair(np.where(exists, given, UNASSIGNED).astype(np.int64), np.arange(self.tasks))
        left_out = (given == UNASSIGNED) & (self._side_constraints is not None)
        found = [
            f"task {self._task(j)} is given to agent {given[j]:g}, which "
            + ("is not eligible for it" if exists[j] else "does not exist")
            for j in np.flatnonzero((pair < 0) & ~left_out)[:MOST_LISTED]
        ]
        value = float(self.cost[pair[pair >= 0]].sum())
        if side := self._side_constraints:
            value += float(self._left_out_cost()[left_out & side.optional].sum())
            found += [
                f"task {self._task(j)} is pinned to agent {self._agent(side.pinned[j])}"
                if side.pinned[j] != UNASSIGNED
                else f"task {self._task(j)} is left out, and is not optional"
                for j in np.flatnonzero(~side.allow(given, np.arange(self.tasks)) | (left_out & ~side.optional))[
                    :MOST_LISTED
                ]
            ]
        load = np.bincount(self.agent[pair[pair >= 0]], self.resource[pair[pair >= 0]], self.agents)
        found += [
            f"agent {self._agent(i)} is over its capacity: it uses {load[i]:.15g} of {self.capacity[i]:.15g}"
            for i in np.flatnonzero(load > self.capacity * (1 + self._tolerance))[:MOST_LISTED]
        ]
        return Verdict(value, tuple(found))

    def _pair(self, agent: Ints, task: Ints) -> Ints:
        """The number of each of these pairs, or -1 for one that is not eligible."""
        wanted = agent * self.tasks + task
        pair = np.searchsorted(self._key, wanted)
        eligible = pair < len(self._key)
        eligible[eligible] = self._key[pair[eligible]] == wanted[eligible]
        return np.where(eligible, pair, -1)

    def _left_out_cost(self) -> Floats:
        """What leaving out each task adds to the objective."""
        penalty = self._side_constraints.penalty if self._side_constraints else np.full(self.tasks, np.inf)
        return 0.0 - penalty if self.maximize else penalty

    def _optional(self) -> Ints:
        return np.flatnonzero(self._side_constraints.optional if self._side_constraints else ())

    def _rest_of(self, start: Solution) -> "Gap | None":
        """A task whose agent is -1 or None is open, unless all of those are optional."""
        given = need(start, "assignment")
        given = [-1 if agent is None else agent for agent in given] if isinstance(given, list | tuple) else given
        given = numbers(given, "assignment", (None,))
        if len(given) != self.tasks or not np.delete(given == UNASSIGNED, self._optional()).any():
            return None
        kept = (given[self.task] == UNASSIGNED) | (given[self.task] == self.agent)
        kept &= self._side_constraints.allow(self.agent, self.task) if self._side_constraints else True
        pairs = self.agent[kept], self.task[kept], self.cost[kept], self.resource[kept]
        side = self._side_constraints
        penalty = side and np.where(side.optional & (given == UNASSIGNED), side.penalty, np.inf)
        return Gap.from_pairs(*pairs, self.capacity, tasks=self.tasks, maximize=self.maximize, penalty=penalty)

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
        fields |= self._side_constraints.fields() if self._side_constraints else {}
        names = {"agent_names": self.agent_names, "task_names": self.task_names}
        return fields | {key: value for key, value in names.items() if value}

    def _json_fields(self) -> dict[str, Any]:
        fields = self._fields()
        for key, blank in (("penalty", np.inf), ("pinned", UNASSIGNED)):
            if key in fields:
                fields[key] = np.where(fields[key] == blank, np.array(None), fields[key])
        return fields

    def _linear(self) -> Linear:
        model, agents, optional = Builder(), np.arange(self.agents), self._optional()
        allowed = self._side_constraints.allow(self.agent, self.task) * 1.0 if self._side_constraints else 1.0
        x = model.columns("x", (self.agent, self.task), self.cost, allowed, integer=True)
        left_out = model.columns("left_out", (optional,), self._left_out_cost()[optional], 1.0, integer=True)
        model.rows("task", (np.arange(self.tasks),), LINKING, 1, 1, (self.task, x, 1), (optional, left_out, 1))
        model.rows("capacity", (agents,), agents, -np.inf, self.capacity, (self.agent, x, self.resource))
        return model.build(self.maximize)

    def _complete(self, solution: Solution) -> Solution:
        return {"assignment": self._assignment(solution).astype(np.int64)}

    def _table(self, solution: Solution) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        header, others = (
            ("task", "agent", "profit" if self.maximize else "cost", "resource"),
            solution.get("alternatives"),
        )
        if not others:
            return header, self._rows(solution["assignment"])
        ranked = enumerate((solution, *others), 1)
        return ("rank", *header), ((rank, *row) for rank, each in ranked for row in self._rows(each["assignment"]))

    def _rows(self, assignment: Ints) -> Iterable[Sequence[Any]]:
        penalty = self._left_out_cost()
        for j, p in enumerate(self._pair(assignment, np.arange(self.tasks))):
            given = (self._agent(self.agent[p]), self.cost[p], self.resource[p]) if p >= 0 else ("", penalty[j], 0.0)
            yield self._task(j), *given
