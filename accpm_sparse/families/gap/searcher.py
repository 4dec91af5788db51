"""One thread's compiled branch and bound on one instance, whole or restricted."""

import numpy as np

from ...core.record import Record
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Ints, Mask
from .knapsacks import pack_agents
from .node import ascend, load, room_for
from .pairs import Pairs
from .penalties import penalise
from .plunge import Goal, plunge, put, stack_for


def least_gain(record: Record) -> float:
    """By how much a solution must beat another to count; never more than the run itself asks."""
    level = record.best if record.solution else record.bound
    nearest_zero = 0.0 if level * record.bound <= 0.0 else min(record.bound, level, key=abs)
    whole = record.objective.step * (1 - 1e-5) - 1e-9 * max(abs(level), abs(record.bound))
    return max(whole, 0.9e-9 * record.objective.scale(nearest_zero))


class Searcher:
    def __init__(self, pairs: Pairs, sack: KnapsackWorkspace) -> None:
        self.pairs, self._sack = pairs, sack
        self.room, self._stack = room_for(pairs), stack_for(pairs)
        self.open = self.visited = self.work = 0

    def search(self, alive: Ints, u: Floats, bound: float, goal: Goal, budget: int, steps: int) -> Ints | None:
        """The best solution found that meets the goal, or one met on the way, as a pair per task."""
        put(self._stack, alive, u, bound)
        goal = Goal(float(goal.threshold), float(goal.margin), goal.every)
        self.open, self.visited, cost = plunge(self.pairs, self.room, self._sack, self._stack, goal, budget, steps)
        self.work = int(self.room.work[0])
        return self._stack.solution.copy() if cost < np.inf else None

    def open_nodes(self) -> list[tuple[Ints, Floats, float]]:
        """What the last search left, the deepest last. The arrays are views."""
        stack = self._stack
        return [
            (stack.alive[stack.start[k] :][: stack.length[k]], stack.u[k], stack.bound[k]) for k in range(self.open)
        ]

    def relax(self, alive: Ints, u: Floats, aim: float, steps: int) -> float | None:
        """Improve `u` in place, and leave the node in `room`. Returns its bound, or None if it has no solution."""
        room = self.room
        room.work[0] = 0
        count, tasks, fixed = load(self.pairs, room, alive, len(alive), u)
        if count < 0:
            return None
        bound, _ = ascend(room, self._sack, tasks, np.inf, aim - fixed, steps)
        u[room.tasks[:tasks]] = room.best_u[:tasks]
        self.work = int(room.work[0])
        return bound + fixed

    def pack_with_bonus(self, bonus: Floats) -> Mask:
        """Which free pairs the knapsacks take after `relax`, with their profits raised by `bonus`."""
        room = self.room
        room.free.cost[: len(bonus)] -= bonus
        pack_agents(room.free, 0, len(room.price), room.best_u, self._sack, room.price, room.chosen, room.profit)
        return room.chosen[: len(bonus)]

    def best_profits(self, u: Floats) -> Floats:
        """Each agent's knapsack optimum at u."""
        room = self.room
        pack_agents(self.pairs, 0, len(room.price), u, self._sack, room.price, room.chosen, room.profit)
        return room.profit.copy()

    def penalties(self, u: Floats, slack: float) -> tuple[float, Floats]:
        """The bound at u, and each pair's penalty, exact up to `slack`; infinite for a pair that cannot be used."""
        room, size = self.room, len(self.pairs.task)
        alive, penalty = np.arange(size), np.full(size, np.inf)
        count, tasks, fixed = load(self.pairs, room, alive, size, u)
        if count < 0:
            return np.inf, penalty
        bound, _ = ascend(room, self._sack, tasks, np.inf, 0.0, 1)
        penalise(room, self._sack, tasks, bound + slack)
        free = room.free.start[-1]
        penalty[alive[:count]] = 0.0
        penalty[room.pair[:free]] = room.penalty[:free]
        return bound + fixed, penalty
