"""Node selection: the queue of open nodes, in bounded memory."""

import heapq
import math

from .worker import Node

_OVERHEAD = 600  # bytes of Python objects per node


class Frontier:
    """Best bound first, until half the memory is taken; then newest first, which adds only a path's worth.

    Should the rest fill too, the least promising nodes are forgotten, and `lost` keeps their bound.
    """

    def __init__(self, memory: int) -> None:
        self._memory, self._used, self._serial = memory, 0, 0
        self._nodes: dict[int, Node] = {}  # in order of entry
        self._heap: list[tuple[float, int]] = []  # may name nodes that have left
        self.lost = math.inf

    def __len__(self) -> int:
        return len(self._nodes)

    def nodes(self) -> list[Node]:
        """In order of entry."""
        return list(self._nodes.values())

    def push(self, node: Node) -> None:
        self._serial -= 1  # of equal bounds, the newest comes first
        self._nodes[self._serial] = node
        heapq.heappush(self._heap, (node.bound, self._serial))
        self._used += node.size + _OVERHEAD
        if self._used > self._memory:
            for _, serial in sorted(self._live(), reverse=True)[: len(self) // 4]:
                self.lost = min(self.lost, self._remove(serial).bound)
        if len(self._heap) > 2 * len(self) + 100:
            self._heap = sorted(self._live())

    def pop(self, newest: bool = False) -> Node:
        if newest or self._used > self._memory / 2:
            return self._remove(next(reversed(self._nodes)))
        self.bound()
        return self._remove(heapq.heappop(self._heap)[1])

    def bound(self) -> float:
        """The weakest bound of any node, open or lost."""
        while self._heap and self._heap[0][1] not in self._nodes:
            heapq.heappop(self._heap)
        return min(self._heap[0][0] if self._heap else math.inf, self.lost)

    def _live(self) -> list[tuple[float, int]]:
        return [(node.bound, serial) for serial, node in self._nodes.items()]

    def _remove(self, serial: int) -> Node:
        node = self._nodes.pop(serial)
        self._used -= node.size + _OVERHEAD
        return node
