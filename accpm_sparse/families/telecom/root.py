"""What every part of a telecom solve shares."""

from typing import NamedTuple

from ...core.run import Run
from ...models.telecom import Telecom
from ...support.arrays import Ints
from .facility_location import FacilityLocation
from .formulation import solution_of
from .network import Network
from .node import NodeStack, NodeState, node_at


class Root(NamedTuple):
    problem: Telecom
    run: Run
    network: Network
    stack: NodeStack  # of the root node alone
    cflp: FacilityLocation  # the root's relaxation
    constant: float  # the cost that all plans have, which the network leaves out
    cost_ceiling: float  # more than any plan costs

    @property
    def node(self) -> NodeState:
        return node_at(self.stack, 0)

    def offer(self, pair: Ints, source: str) -> bool:
        """Hand a plan, as a pair of the network for each cell, to the run. Returns whether it is the best so far."""
        return self.run.record.offer(solution_of(self.problem, self.network, pair), source)
