"""Neighbourhood search: a few agents trade tasks, over their pairs of least penalty, by branch and bound."""

import threading
from typing import Any

import numpy as np

from ...core.run import Run
from ...linalg.rows import Rows, take
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...search.schedule import Bandit
from ...support.arrays import Floats, Ints
from ...support.jit import kernel
from .guide import Guide, chosen_in
from .pairs import Pairs, restrict
from .plunge import Goal
from .searcher import Searcher, least_gain

_BUDGET = 3_000_000  # work for one neighbourhood
_OVERHEAD = 120_000  # the work of setting one up
_FIRST_STEPS = 40
_MOST_AGENTS = 100
_WANTED = 3  # pairs per task that lead from one agent to the next
_SIDEWAYS = 0.3  # the share of tries that accept an equal cost, once ...
_PATIENCE = 10  # ... this many in a row have gained nothing


class Neighbourhoods:
    """Shared by all threads. Each neighbourhood size learns how many pairs it can afford, and how well it pays."""

    def __init__(self, pairs: Pairs, guide: Guide, run: Run, searcher: Searcher, state: Any = None) -> None:
        self._pairs, self._guide, self._run = pairs, guide, run
        self._slack = float(state["slack"] if state else min(run.record.best - run.record.bound, 20 * guide.margin))
        self._bound, penalty = searcher.penalties(guide.u, self._slack)
        self._penalty, self._best_profit = penalty, searcher.best_profits(guide.u)
        agents = len(pairs.capacity)
        self._agents = np.unique(np.geomspace(min(2, agents), min(agents, _MOST_AGENTS), 7).round().astype(int))
        self._size = np.full(len(self._agents), 60.0)
        self._bandit = Bandit(len(self._agents))
        self._rank = penalty + 0.2 * guide.reduced - guide.margin * guide.share
        self._own = Rows(pairs.start, np.arange(len(pairs.task)), pairs.cost)
        kept = min(_WANTED * pairs.tasks, len(penalty) - 1)
        wanted = np.sort(np.argpartition(self._rank, kept)[: kept + 1])
        self._wanted = Rows(np.searchsorted(wanted, pairs.start), pairs.task[wanted], penalty[wanted])
        self._lock = threading.Lock()
        self._current, self._cost = np.zeros(0, np.int64), np.inf
        self._regret = np.ones(agents)
        self._failures = 0
        if state:
            self._restore(state)

    def state(self) -> dict[str, Any]:
        with self._lock:
            learnt = {"slack": self._slack, "size": self._size.tolist(), "bandit": self._bandit.state()}
            return learnt | {"failures": self._failures, "assignment": self._pairs.agent[self._current].tolist()}

    def _restore(self, state: dict[str, Any]) -> None:
        self._size[:], self._failures = state["size"], int(state["failures"])
        self._bandit.restore(state["bandit"])
        if state["assignment"]:
            pairs, assignment = self._pairs, np.reshape(state["assignment"], self._pairs.tasks)
            if np.count_nonzero(assignment[pairs.task] == pairs.agent) != pairs.tasks:
                raise ValueError("a task has an agent that cannot take it")
            self._current = chosen_in(pairs, assignment)
            self._cost = float(pairs.cost[self._current].sum())

    def improve(self, sack: KnapsackWorkspace, random: np.random.Generator) -> int:
        """Search neighbourhoods until it is worth checking a whole solution. Returns the work."""
        pairs, run = self._pairs, self._run
        with self._lock:
            if run.record.best < self._cost - 1e-10 * run.objective.scale(run.record.best):
                assert run.record.solution is not None
                self._current, self._cost = chosen_in(pairs, run.record.solution["assignment"]), run.record.best
            earned = np.bincount(
                pairs.agent[self._current], self._guide.u - pairs.cost[self._current], len(self._regret)
            )
            self._regret = np.maximum(self._best_profit - earned, 0.0)  # these sum to the gap
        regret = np.cumsum(self._regret + 0.1 * self._regret.mean() + 1e-300)
        work = 0
        while work < 1000 * pairs.tasks and not run.clock.stopped():
            seeds = np.searchsorted(regret, regret[-1] * random.random(2))
            work += self._try(sack, seeds, random)
        with self._lock:
            assignment, better = pairs.agent[self._current], self._cost < run.record.best
        if better:
            run.record.offer({"assignment": assignment}, "neighbourhood")
        return work

    def _try(self, sack: KnapsackWorkspace, seeds: Ints, random: np.random.Generator) -> int:
        pairs = self._pairs
        arm = self._bandit.draw(random)
        with self._lock:
            draws = random.random((8 * self._agents[arm], 2))
            agents = _related(self._wanted, pairs.agent, self._current, seeds, self._agents[arm], draws)
            mine = take(self._own, agents).column
            holder = self._current[pairs.task[mine]]
        held = mine[holder == mine]
        open_to = (holder != mine) & np.isin(pairs.agent[holder], agents, kind="table")
        others = mine[open_to & (self._penalty[mine] <= self._cost - self._bound)]
        size = int(self._size[arm])
        trimmed = len(others) > size
        if trimmed:
            rank = self._rank[others] - 0.5 * self._rank[holder[np.searchsorted(mine, others)]]
            spread = np.partition(rank, size)[size] - rank.min() + 1e-9 * self._guide.margin
            rank += spread * random.random(len(rank))
            others = others[np.argpartition(rank, size)[:size]]
        work, gain = _OVERHEAD, 0.0
        if len(others):
            kept = np.sort(np.concatenate((held, others)))
            gain, finished, spent = self._solve(sack, held, kept, random)
            work += spent
            self._size[arm] = max(self._size[arm] * (0.9 if not finished else 1.1 if trimmed else 1.0), 10.0)
        self._bandit.learn(arm, gain > 0.0, work / _BUDGET)
        self._failures = 0 if gain > 0.0 else self._failures + 1
        return work

    def _solve(
        self, sack: KnapsackWorkspace, held: Ints, kept: Ints, random: np.random.Generator
    ) -> tuple[float, bool, int]:
        """Returns the gain, whether the search finished, and its work."""
        pairs, run = self._pairs, self._run
        part, tasks = restrict(pairs, kept)
        searcher, alive, cost = Searcher(part, sack), np.arange(len(kept)), float(pairs.cost[held].sum())
        margin = least_gain(run.record)
        threshold = cost - margin
        if (
            self._failures > _PATIENCE and random.random() < _SIDEWAYS
        ):  # another solution as good opens new neighbourhoods
            movable = np.flatnonzero(np.isin(kept, held) & (np.bincount(part.task)[part.task] > 1))
            weight = self._penalty[kept[movable]] + 0.01 * self._guide.margin
            alive = np.delete(alive, random.choice(movable, p=weight / weight.sum()))
            threshold = cost + 1e-3 * margin
        bound = threshold - max(float(self._regret[np.unique(pairs.agent[held])].sum()), margin)
        found = searcher.search(alive, self._guide.u[tasks], bound, Goal(threshold, margin), _BUDGET, _FIRST_STEPS)
        gain = -1.0 if found is None else cost - float(part.cost[found].sum())
        if found is not None and gain >= 0.0:
            with self._lock:  # another thread may have changed these agents meanwhile
                now = take(self._own, np.unique(pairs.agent[kept])).column
                if np.array_equal(now[self._current[pairs.task[now]] == now], held):
                    self._current[tasks] = kept[found]
                    self._cost -= gain
        return gain, not searcher.open, searcher.work


@kernel
def _related(wanted: Rows, agent: Ints, current: Ints, seeds: Ints, count: int, draws: Floats) -> Ints:
    """Grow a set of agents from a seed, by adding the holders of tasks that its members want."""
    agents = len(wanted.start) - 1
    if count >= agents:
        return np.arange(agents)
    member, chosen, size = np.zeros(agents, np.bool_), np.empty(count, np.int64), 1
    member[seeds[0]], chosen[0] = True, seeds[0]
    if agents < 10 * count and not member[seeds[1]]:  # in a small instance any two agents are close
        member[seeds[1]], chosen[1], size = True, seeds[1], 2
    for draw in range(len(draws)):
        i = chosen[int(draws[draw, 0] * size)]
        first, last = wanted.start[i], wanted.start[i + 1]
        if size < count and last > first:
            holder = agent[current[wanted.column[first + int(draws[draw, 1] * (last - first))]]]
            if not member[holder]:
                member[holder], chosen[size] = True, holder
                size += 1
    return np.flatnonzero(member)
