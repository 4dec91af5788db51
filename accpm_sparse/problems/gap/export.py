"""GAP as a MILP."""

import numpy as np
import scipy.sparse

from ..linear import LINKING, Linear, numbered
from .model import Gap


def linear_model(gap: Gap) -> Linear:
    size, tasks, agents = len(gap.cost), np.arange(gap.tasks), np.arange(gap.agents)
    entries = np.concatenate((np.ones(size), gap.resource))
    places = np.concatenate((gap.task, gap.tasks + gap.agent)), np.tile(np.arange(size), 2)
    return Linear(
        cost=gap.cost,
        matrix=scipy.sparse.csr_array((entries, places), shape=(gap.tasks + gap.agents, size)),
        row_lower=np.concatenate((np.ones(gap.tasks), np.full(gap.agents, -np.inf))),
        row_upper=np.concatenate((np.ones(gap.tasks), gap.capacity)),
        lower=np.zeros(size),
        upper=np.ones(size),
        integer=np.ones(size, np.bool_),
        maximize=gap.maximize,
        row_block=np.concatenate((np.full(gap.tasks, LINKING), agents)),
        names=numbered("x", gap.agent, gap.task),
        row_names=numbered("task", tasks) + numbered("capacity", agents),
    )
