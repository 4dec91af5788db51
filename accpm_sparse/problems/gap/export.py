"""GAP as a MILP."""

import numpy as np

from ..linear import LINKING, Builder, Linear
from .model import Gap


def linear_model(gap: Gap) -> Linear:
    model, agents = Builder(), np.arange(gap.agents)
    x = model.columns("x", (gap.agent, gap.task), gap.cost, 1.0, integer=True)
    model.rows("task", (np.arange(gap.tasks),), LINKING, 1, 1, (gap.task, x, 1))
    model.rows("capacity", (agents,), agents, -np.inf, gap.capacity, (gap.agent, x, gap.resource))
    return model.build(gap.maximize)
