"""An open node, in memory and in a trace: the pairs that are still allowed, and the multipliers to go on from."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...search.worker import Node, node_with
from ...support.arrays import Floats, Ints
from .guide import Guide
from .pairs import Pairs

_LARGEST = float(np.finfo(np.float16).max)


def node_of(alive: Ints, u: Floats, bound: float) -> Node:
    return node_with(float(bound), (alive.astype(np.int32), u.copy()))


class NodeCodec:
    """Any multipliers give a valid bound, so they are kept roughly: as their distance from the root's."""

    def __init__(self, pairs: Pairs, guide: Guide) -> None:
        self._pairs, self._guide = pairs, guide

    @cached_property
    def key(self) -> str:
        import hashlib  # it loads OpenSSL, which only a trace needs

        digest = hashlib.sha256(b"gap nodes 1")
        for part in self._pairs:
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()

    def arrays(self, nodes: Sequence[Node]) -> dict[str, Any]:
        size, origin, unit = len(self._pairs.task), self._guide.u, self._guide.margin
        bits, moves = np.empty((len(nodes), (size + 7) // 8), np.uint8), np.empty((len(nodes), len(origin)), np.float16)
        for row, node in enumerate(nodes):
            allowed, (alive, u) = np.zeros(size, np.bool_), node.state
            allowed[alive] = True
            bits[row], moves[row] = np.packbits(allowed), np.clip((u - origin) / unit, -_LARGEST, _LARGEST)
        return {"alive": bits, "moves": moves, "origin": origin, "unit": unit}

    def nodes(self, bounds: Floats, arrays: Mapping[str, Any]) -> list[Node]:
        size, origin, unit = len(self._pairs.task), arrays["origin"].reshape(self._pairs.tasks), float(arrays["unit"])
        return [
            node_of(np.flatnonzero(np.unpackbits(bits, count=size)), origin + unit * move.astype(np.float64), bound)
            for bound, bits, move in zip(bounds, arrays["alive"], arrays["moves"], strict=True)
        ]
