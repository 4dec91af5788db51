"""Why an instance has no plan even without interference."""

import numpy as np

from ...models.telecom import Telecom
from .facility_location import FacilityLocation
from .network import Network
from .node import CLOSED, NodeState
from .transportation import solve_transportation

_NAMED = 8  # stations that a message lists


def infeasibility_cause(problem: Telecom, network: Network, node: NodeState) -> str | None:
    """None if there is a plan without interference."""
    allowed = (node.state != CLOSED)[network.station]
    usable = np.flatnonzero(node.allowed & allowed)
    for kept, fault in (
        (slice(None), "is reached by no station"),
        (allowed, "is reached only by stations that are ruled out"),
        (usable, "lacks the power to reach any station"),
    ):
        if not (count := np.bincount(network.cell[kept], minlength=problem.cells)).all():
            return f"cell {problem._cell(int(np.argmin(count)))} {fault}"
    start = np.searchsorted(usable, network.start)
    cell, cost = network.cell[usable], network.power_cost[usable]
    cflp = FacilityLocation(start, cell, cost, network.fixed_cost, node.max_cells, usable, problem.cells)
    flow = solve_transportation(cflp, np.zeros(len(node.state)))
    if flow.cost < np.inf:
        return None
    full = np.flatnonzero(flow.bottleneck)
    cells, capacity = np.count_nonzero(flow.bottleneck[network.station[usable[flow.pair]]]), node.max_cells[full].sum()
    names = ", ".join(str(problem._station(i)) for i in full[:_NAMED]) + (", ..." if len(full) > _NAMED else "")
    return f"there is too little capacity: {cells} cells can use only stations {names}, which hold {capacity}"
