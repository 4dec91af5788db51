"""The choice of a variable to branch on, compiled: switches by pseudo-costs, and then items by doubt times weight."""

import numpy as np

from ..search.branching_scores import doubt
from ..support.arrays import Floats
from ..support.jit import inner_kernel, whole
from .problem import FREE, OFF, Domain
from .workspace import Size, Workspace

_DOUBTFUL = 0.02  # a switch with less doubt waits for the items
_LEAST_DOUBT = 1e-3  # so that the items' weights still decide among those that are not in doubt
_LEAST_DISTANCE = 0.05  # so that a branch that hardly moved its switch gives no huge pseudo-cost


def pseudo_costs_for(blocks: int) -> Floats:
    """Per switch, and last for all together, and per direction: the sum of the rises per unit, and their count."""
    return np.zeros((blocks + 1, 2, 2))


@inner_kernel
def learn(pseudo_costs: Floats, block: int, on: int, distance: float, rise: float) -> None:
    """Credit a branch that moved a switch this far from its share with the rise of the bound."""
    for k in (block, len(pseudo_costs) - 1):
        pseudo_costs[k, on, 0] += max(rise, 0.0) / max(distance, _LEAST_DISTANCE)
        pseudo_costs[k, on, 1] += 1.0


@inner_kernel
def branching_variable(space: Workspace, size: Size, domain: Domain, pseudo_costs: Floats) -> int:
    """A free binary of the residual problem, or -1. A switch that is in any doubt goes before what it switches."""
    residual, share, pick, top = space.residual, space.share, -1, -1.0
    for k in range(size.blocks):
        if domain.switch[k] == FREE:
            score = doubt(share[size.items + k])
            if score > _DOUBTFUL:
                score *= score
                for on in range(2):
                    usual = (pseudo_costs[-1, on, 0] + 1e-100) / (pseudo_costs[-1, on, 1] + 1e-100)
                    score *= (pseudo_costs[k, on, 0] / usual + 1.0) / (pseudo_costs[k, on, 1] + 1.0)
                score += 1.0
            if score > top:
                pick, top = size.items + k, score
    if top > _DOUBTFUL:
        return pick
    top = -1.0
    for k in range(size.blocks):
        for p in range(residual.start[k], residual.start[k + 1] if domain.switch[k] != OFF else 0):
            if residual.binary[p] and domain.state[residual.place[p]] == FREE:
                score = max(doubt(share[p]), _LEAST_DOUBT) * (residual.weight[p] + 1e-30)
                if score > top:
                    pick, top = whole(p), score
    return pick
