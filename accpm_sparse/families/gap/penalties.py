"""Lagrangian penalties: by how much the bound rises if a pair is forced into the solution.

Giving task j to agent i forces j into i's knapsack and out of all the others.
"""

from ...pricing.knapsack.penalties import Items, SolvedKnapsack, item_penalties
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.jit import hot_kernel, whole
from .knapsacks import pack_agents
from .node import Room


@hot_kernel
def penalise(room: Room, sack: KnapsackWorkspace, tasks: int, threshold: float) -> float:
    """Fill `penalty` at `best_u`, and return the bound there.

    A penalty that takes the bound past `threshold` is known only to do so.
    """
    free, u, without = room.free, room.best_u, room.slope
    agents = len(free.capacity)
    room.work[0] += pack_agents(free, whole(0), agents, u, sack, room.price, room.chosen, room.profit)
    bound = 0.0
    for j in range(tasks):
        bound += u[j]
        without[j] = 0.0
    for i in range(agents):
        bound -= room.profit[i]
    for p in range(free.start[-1]):
        room.gain[p] = u[free.task[p]] - free.cost[p]
    items = Items(room.gain, free.weight, room.chosen, room.penalty)
    for i in range(agents):
        packed = SolvedKnapsack(
            free.start[i], free.start[i + 1], free.capacity[i], free.tabular, room.profit[i], room.price[i]
        )
        room.work[0] += item_penalties(items, packed, sack, max(threshold - bound, 0.0))
    for p in range(free.start[-1]):
        if room.chosen[p]:
            without[free.task[p]] += room.penalty[p]
    for p in range(free.start[-1]):
        own = room.penalty[p]
        room.penalty[p] = max(without[free.task[p]] + (-own if room.chosen[p] else own), 0.0)
    return bound
