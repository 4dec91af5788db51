"""A solution by belief propagation, reinforced more and more until the agents agree on every task.

All agents settle at once, so none is left with what the others did not want, and the work per task does not grow with
the instance. It runs on a core of each task's most promising pairs.
"""

import math
from collections import deque

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from ...core.run import Run
from ...support.arrays import Ints
from ...support.threads import shares, side_by_side
from .belief_messages import GRID, ROWS, Beliefs, message_workspace, update_agents, update_tasks
from .belief_settings import BeliefSettings
from .pairs import Pairs
from .rounding import RootSolution, chosen_in, repaired

_TEMPERATURE = 0.09  # margins
_CORE = 8  # pairs of a task at most, ...
_REACH = 32.0  # ... with reduced costs of at most this many temperatures
_WARM_UP = 10  # sweeps in which the tasks find their level
_DRIFT = 0.07  # slower leaves conflicts standing, and faster settles them at any cost
_CLIP = (5.0, 16.0)  # temperatures, at the first sweep and the last
# At first, its steady rise, and a last push. Most tasks are decided between 0.1 and 0.25.
_REINFORCEMENT = (0.05, 0.35, 0.3)
_STRICT = 3.0  # times the usual price of overload, so that the last conflicts are mended where they are
_FULL_SWEEP = 4  # every so many sweeps, the decided agents and tasks are updated too
_NEARLY = 40  # undecided tasks, below which every sweep may give a solution
_SNAPSHOTS = 50  # of the assignment, in one run
_TIME_SHARE = 0.9  # of the time that is left; a run that would take longer is hurried
_WORTH_A_THREAD = 20_000  # pairs


def propagate_beliefs(
    pairs: Pairs, root: RootSolution, run: Run, random: np.random.Generator, settings: BeliefSettings, threads: int = 1
) -> tuple[float, int]:
    """Offer what one run leads to. Returns its own best cost, and the work."""
    net, pair, task = _network(pairs, root, settings, random)
    threads = min(threads, 1 + len(pair) // _WORTH_A_THREAD)
    agents, tasks = shares(net.start, threads), shares(net.task_start, threads)
    spaces = [message_workspace(int(np.diff(net.start).max())) for _ in agents]

    def sweep(progress: float, drift: float, everyone: bool) -> tuple[int, int]:
        clip = math.exp(_CLIP[0] + progress * (_CLIP[1] - _CLIP[0]))
        reinforcement = _REINFORCEMENT[0] + _REINFORCEMENT[1] * progress + _REINFORCEMENT[2] * progress**8
        spent = side_by_side(lambda k: update_agents(net, spaces[k], *agents[k], clip, everyone), len(agents))
        left = side_by_side(lambda k: update_tasks(net, *tasks[k], clip, reinforcement, drift, everyone), len(tasks))
        return sum(spent) // 2 + (3 if everyone else 1) * len(pair) + 5_000, sum(left)

    def assignment() -> Ints:
        choice = np.empty(pairs.tasks, np.int64)
        choice[task] = pair[net.pick]
        return choice

    work = 100 * len(pair) + 250_000 + sum(sweep(0.0, 0.5, True)[0] for _ in range(_WARM_UP) if not run.clock.stopped())
    snapshots: deque[Ints] = deque(maxlen=_SNAPSHOTS // 3)
    began, allowed = run.clock.spent(), max(_TIME_SHARE * run.clock.remaining(), 1e-9)
    progress, count, least, best = 0.0, 0, math.inf, []
    limit = np.zeros(len(pairs.capacity))
    limit[net.agent] = pairs.capacity[pairs.agent[pair]]
    while progress < 1.0 and not (run.clock.stopped() or run.record.closed()):
        spent, undecided = sweep(progress, _DRIFT, count % _FULL_SWEEP == 0)
        work, count, before = work + spent, count + 1, progress
        if undecided <= _NEARLY:
            picked, agent = pair[net.pick], net.agent[net.pick]
            if (cost := pairs.cost[picked].sum()) < least and (
                np.bincount(agent, pairs.weight[picked], len(limit)) <= limit
            ).all():
                least, best = cost, [assignment()]
        if not undecided:
            break
        progress = max(progress + 1 / settings.sweeps, (run.clock.spent() - began) / allowed)
        if int(progress * _SNAPSHOTS) > int(before * _SNAPSHOTS):
            snapshots.append(assignment())
    if not count or run.record.closed():
        return math.inf, work
    found, spent = repaired(pairs, root, assignment(), run, 1, _STRICT)
    if feasible := best + ([] if found is None else [found]):
        found = min(feasible, key=lambda choice: pairs.cost[choice].sum())
        least = pairs.cost[found].sum()
        known = [] if run.record.solution is None else [chosen_in(pairs, run.record.solution["assignment"])]
        for other in (*feasible, *reversed(snapshots), *known):
            found = _partition_crossover(pairs, found, other)
        run.record.offer({"assignment": pairs.agent[found]}, "beliefs")
    return float(least), work + spent + len(snapshots) * (30_000 + 5 * pairs.tasks)


def _network(
    pairs: Pairs, root: RootSolution, settings: BeliefSettings, random: np.random.Generator
) -> tuple[Beliefs, Ints, Ints]:
    """With the pair at each place, and each task's own number: neighbours are renumbered to lie close in memory."""
    options, agents, temperature = root.options, len(pairs.capacity), settings.heat * _TEMPERATURE * root.margin
    rank = np.tile(np.arange(_CORE), pairs.tasks)
    listed = np.repeat(options.start[:-1], _CORE) + rank
    exists = listed < np.repeat(options.start[1:], _CORE)
    pair = options.pair[listed[exists]]
    pair = pair[(rank[exists] < 2) | (root.reduced[pair] <= _REACH * temperature)]

    size = agents + pairs.tasks
    graph = coo_array((np.ones(len(pair), np.bool_), (pairs.agent[pair], agents + pairs.task[pair])), (size, size))
    order = reverse_cuthill_mckee(graph.tocsr()).astype(np.int64)
    old_agent, old_task = order[order < agents], order[order >= agents] - agents
    new_task = np.argsort(old_task)
    pair = pair[np.argsort(new_task[pairs.task[pair]], kind="stable")]
    agent, task = np.argsort(old_agent)[pairs.agent[pair]], new_task[pairs.task[pair]]

    heaviest = np.zeros(agents)
    np.maximum.at(heaviest, agent, pairs.weight[pair])
    unit = np.where((pairs.tabular & (heaviest <= GRID)) | (heaviest == 0.0), 1.0, heaviest / GRID)
    place, task_start = np.argsort(agent, kind="stable"), np.searchsorted(task, np.arange(pairs.tasks + 1))
    # Where ties leave each agent more doubts than its table has rows, chance decides most of them.
    close = root.reduced[pair] < 2 * temperature
    crowding = max((close & (np.bincount(task, close)[task] > 1)).sum() / (ROWS * agents), 1.0)
    cost = root.reduced[pair] + temperature * (
        settings.tie_noise * (1 - 1 / crowding) + settings.noise
    ) * random.random(len(pair))
    temperature /= crowding
    prior = np.exp(-np.minimum((cost - np.minimum.reduceat(cost, task_start[:-1])[task]) / temperature, 200.0))
    net = Beliefs(
        np.searchsorted(agent[place], np.arange(agents + 1)),
        place.astype(np.uint32),
        task_start[task[place]].astype(np.uint32),
        task_start[task[place] + 1].astype(np.uint32),
        (pairs.weight[pair] / unit[agent])[place],
        task_start,
        agent,
        prior,
        prior.copy(),
        np.ones(len(pair)),
        pairs.capacity[old_agent] / unit,
        root.price[old_agent] * unit / temperature,
        np.full(agents, 1e-3),
        np.ones(agents, np.bool_),
        task_start[:-1].copy(),
    )
    return net, pair, old_task


def _partition_crossover(pairs: Pairs, feasible: Ints, other: Ints) -> Ints:
    """Where two assignments differ, agents fall into groups that trade only among themselves. Take each group from
    `other` if it fits and costs less there.
    """
    moved, agents = np.flatnonzero(feasible != other), len(pairs.capacity)
    old, new = pairs.agent[feasible[moved]], pairs.agent[other[moved]]
    count, group = connected_components(coo_array((np.ones(len(moved)), (old, new)), (agents, agents)), directed=False)
    better = np.bincount(group[old], pairs.cost[other[moved]] - pairs.cost[feasible[moved]], count) < 0.0
    better[group[np.bincount(pairs.agent[other], pairs.weight[other], agents) > pairs.capacity]] = False
    return np.where(better[group[pairs.agent[feasible]]], other, feasible)
