"""GAP types A to D (Martello and Toth; Chu and Beasley) and E (Laguna, Kelly, González-Velarde and Glover)."""

import numpy as np

from accpm_sparse.models.gap import MOST_TASKS, Gap
from accpm_sparse.support.arrays import Floats, Ints
from accpm_sparse.support.errors import InputError

from .parameters import recorded, whole, within_limit


def gap(
    agents: int, tasks: int, *, type: str = "c", eligible: int | None = None, locality: bool = True, seed: int = 0
) -> Gap:
    """A minimising GAP.

    With `eligible`, each task may go to that many agents: its nearest ones in the unit square, or without
    `locality` any. Capacities follow the type's recipe, raised where need be to fit the assignment of
    every task to its lightest agent, which knows nothing of the costs.

    >>> print(gap(5, 100, type="d", seed=1))
    GAP with 5 agents and 100 tasks, minimising
    """
    options = agents if eligible is None else eligible
    whole(1, agents=agents, tasks=tasks, eligible=options)
    whole(0, seed=seed)
    if options > agents or type.lower() not in tuple("abcde"):
        raise InputError(f"eligible is {eligible} of {agents} agents" if options > agents else "type must be a to e")
    within_limit(options * tasks)
    within_limit(tasks, "tasks", MOST_TASKS)
    random, kind = np.random.default_rng(seed), type.lower()
    agent = _eligible(agents, tasks, options, locality, random)
    cost, resource = _values(kind, agent.shape, random)
    each = np.arange(tasks)

    def load(pick: Ints) -> Floats:
        return np.bincount(agent[each, pick], resource[each, pick], agents).astype(np.float64)

    if kind in "ab":
        capacity = np.full(
            agents, (9 * tasks / agents + 0.4 * load(cost.argmin(1)).max()) * (0.7 if kind == "b" else 1)
        )
    else:
        capacity = 0.8 * np.bincount(agent.ravel(), resource.ravel(), agents) / options
    capacity = np.maximum(np.floor(capacity), load((resource + random.random(agent.shape, np.float32) / 2).argmin(1)))
    order = np.argsort(agent.ravel(), kind="stable")
    parts = agent.ravel()[order], order // options, cost.ravel()[order], resource.ravel()[order]
    del order
    name = f"gap-{kind}-{agents}x{tasks}-{seed}"
    given = {"agents": agents, "tasks": tasks, "type": kind, "eligible": eligible, "locality": locality, "seed": seed}
    return recorded(Gap.from_pairs(*parts, capacity, tasks=tasks), name, family="gap", **given)


def _eligible(agents: int, tasks: int, options: int, locality: bool, random: np.random.Generator) -> Ints:
    """Tasks by options."""
    if options == agents:
        return np.tile(np.arange(agents, dtype=np.int32), (tasks, 1))
    if locality:
        from scipy.spatial import KDTree

        nearest = KDTree(random.random((agents, 2))).query(random.random((tasks, 2)), options)[1]
        return np.asarray(nearest).reshape(tasks, options)
    # Sorted draws with repeats, each then raised by its rank, are distinct; a shuffle hides the slight bias.
    drawn = np.sort(random.integers(agents - options + 1, size=(tasks, options)), axis=1) + np.arange(options)
    return random.permutation(agents)[(drawn + random.integers(agents, size=(tasks, 1))) % agents]


def _values(kind: str, shape: tuple[int, ...], random: np.random.Generator) -> tuple[Ints, Ints]:
    """Costs and resources."""
    if kind == "d":
        resource = random.integers(1, 101, shape, np.int16)
        return 111 - resource + random.integers(-10, 11, shape, np.int16), resource
    if kind == "e":
        resource = (1 - 10 * np.log1p(-random.random(shape))).astype(np.int16)
        return np.maximum(1000 / resource - 10 * random.random(shape), 1).astype(np.int16), resource
    return random.integers(10, 51, shape, np.int16), random.integers(5, 26, shape, np.int16)
