"""One node of the tree, compiled: what is left to decide, and its Lagrangian bound.

A node is a list of the pairs still allowed. A task with one pair left is assigned.
"""

from typing import NamedTuple

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, whole
from .knapsacks import pack_agents
from .pairs import Pairs

_DEFLECTION = 0.4  # the newest subgradient's part in the direction; less zigzags less but turns late
_COOLING = 0.93  # of the step, after one that gained nothing
_SHARE_MEMORY = 0.04  # the newest packing's least part in `share`


class Room(NamedTuple):
    """The arrays that a node is worked out in. `free` holds the undecided tasks, numbered afresh."""

    free: Pairs  # its `tasks` is not used
    pair: Ints  # the whole problem's number for each free pair
    tasks: Ints  # and for each free task
    local: Ints
    degree: Ints
    owner: Ints  # the pair of each assigned task
    price: Floats
    profit: Floats
    chosen: Mask
    share: Floats  # a running mean of `chosen`
    penalty: Floats
    gain: Floats
    u: Floats
    best_u: Floats
    slope: Floats
    direction: Floats
    work: Ints  # one number


def room_for(pairs: Pairs) -> Room:
    size, agents, tasks = len(pairs.task), len(pairs.capacity), pairs.tasks

    def ints(count: int) -> Ints:
        return np.zeros(count, np.int64)

    free = pairs._replace(
        start=ints(agents + 1), task=ints(size), cost=np.zeros(size), weight=np.zeros(size), capacity=np.zeros(agents)
    )
    numbers, per_agent, per_task = np.zeros((4, tasks), np.int64), np.zeros((2, agents)), np.zeros((4, tasks))
    per_pair = np.zeros(size, np.bool_), *np.zeros((3, size))
    return Room._make((free, ints(size), *numbers, *per_agent, *per_pair, *per_task, ints(1)))


@hot_kernel
def load(pairs: Pairs, room: Room, alive: Ints, count: int, u: Floats) -> tuple[int, int, float]:
    """Assign what is forced, drop what no longer fits from `alive`, and lay out the rest in `room.free`.

    Returns the new length of `alive` (-1 if the node has no solution), the free tasks, and the assigned cost.
    """
    free, degree, left = room.free, room.degree, room.free.capacity
    fixed_cost, changed = 0.0, True
    while changed:
        room.work[0] += 3 * count
        degree[:] = 0
        for k in range(count):
            degree[pairs.task[alive[k]]] += 1
        for i in range(len(left)):
            left[i] = pairs.capacity[i]
        fixed_cost = 0.0
        for k in range(count):
            p = alive[k]
            if degree[pairs.task[p]] == 1:
                left[pairs.agent[p]] -= pairs.weight[p]
                fixed_cost += pairs.cost[p]
                room.owner[pairs.task[p]] = p
        kept = 0
        for k in range(count):
            p = alive[k]
            alive[kept] = p
            kept += degree[pairs.task[p]] == 1 or pairs.weight[p] <= left[pairs.agent[p]]
        changed, count = kept < count, kept
    tasks = 0
    for j in range(pairs.tasks):
        if degree[j] == 0:
            return -1, 0, 0.0
        if degree[j] > 1:
            room.tasks[tasks], room.local[j], room.best_u[tasks] = j, tasks, u[j]
            tasks += 1
    used = k = 0
    for i in range(len(left)):
        if left[i] < 0.0:
            return -1, 0, 0.0
        while k < count and alive[k] < pairs.start[i + 1]:
            p = alive[k]
            k += 1
            if degree[pairs.task[p]] > 1:
                room.pair[used], free.task[used] = p, room.local[pairs.task[p]]
                free.cost[used], free.weight[used] = pairs.cost[p], pairs.weight[p]
                used += 1
        free.start[i + 1] = used
    return count, tasks, fixed_cost


@hot_kernel
def ascend(
    room: Room, sack: KnapsackWorkspace, tasks: int, threshold: float, aim: float, steps: int
) -> tuple[float, bool]:
    """Deflected subgradient steps from `best_u` towards the value `aim`, until the bound passes `threshold`.

    Returns the best bound on the free tasks' cost, and whether `chosen` assigns each of them once.
    `best_u` and `share` are brought up to date.
    """
    free, u, slope, direction = room.free, room.u, room.slope, room.direction
    agents, size = len(free.capacity), free.start[-1]
    for j in range(tasks):
        u[j] = room.best_u[j]
    best, rate = -np.inf, 1.0
    for step in range(steps):
        room.work[0] += pack_agents(free, whole(0), agents, u, sack, room.price, room.chosen, room.profit) + size
        value = 0.0
        for j in range(tasks):
            value += u[j]
            slope[j] = 1.0
        for i in range(agents):
            value -= room.profit[i]
        for p in range(size):
            slope[np.uint64(free.task[p])] -= room.chosen[p]
        fresh = max(_SHARE_MEMORY, 1.0 / (step + 1))
        for p in range(size):
            room.share[p] += fresh * (room.chosen[p] - room.share[p])
        if value > best:
            best = value
            for j in range(tasks):
                room.best_u[j] = u[j]
        else:
            rate *= _COOLING
        errors = length = 0.0
        fresh = max(_DEFLECTION, 1.0 / (step + 1))
        for j in range(tasks):
            direction[j] += fresh * (slope[j] - direction[j])
            errors += slope[j] * slope[j]
            length += direction[j] * direction[j]
        if errors == 0.0 or best > threshold:
            return best, errors == 0.0
        move = rate * fresh * (aim - value) / max(length, 0.1)
        for j in range(tasks):
            u[j] += move * direction[j]
    return best, False
