"""Blocks that a user's own function prices. Every point that it returns is checked."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..linalg.rows import times
from ..support.arrays import Floats, Ints, Mask
from ..support.errors import OracleError
from .protocol import Layout, Query, Reply, Stop, layout_of

_TOLERANCE = 1e-6
_SECONDS_PER_CALL = 1e-3  # a guess, so that counted work repeats


class UserBlock(NamedTuple):
    function: Callable[[Floats, Floats, Floats], Any]
    exact: bool
    name: str
    order: Ints  # of the block's variables as its user numbers them


class UserFunctions:
    """A block is passed on if its function returns nothing, or is a heuristic where an exact answer is due."""

    name = "own function"

    def __init__(self, layout: Layout, blocks: Mapping[int, UserBlock]) -> None:
        self._start, self._blocks = layout.start, blocks
        self._layouts = {k: layout_of(layout, k) for k in blocks}
        self.member = np.isin(np.arange(len(layout.start) - 1), list(blocks))
        self.extra_points: dict[int, Floats] = {}  # each block's further points, from its last call

    def recognise(self, layout: Layout, marked: Mask) -> "UserFunctions":
        return self

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        for k in blocks.tolist():
            block, span = self._blocks[k], slice(*self._start[k : k + 2])
            reply.least[k], reply.found[k], reply.work[k] = -np.inf if stop() else np.nan, False, _SECONDS_PER_CALL
            if stop() or (query.exact and not block.exact):
                continue
            cost, lower, upper = query.cost[span], query.lower[span], query.upper[span]
            given = block.function(cost[block.order], lower[block.order], upper[block.order])
            if given is not None and len(points := self._checked(k, given, lower, upper)):
                best = int(np.argmin(points @ cost))
                reply.least[k] = points[best] @ cost if block.exact else -np.inf
                reply.found[k], reply.x[span], self.extra_points[k] = True, points[best], np.delete(points, best, 0)

    def _checked(self, k: int, given: Any, lower: Floats, upper: Floats) -> Floats:
        block, layout = self._blocks[k], self._layouts[k]
        try:
            stated = np.array(given, np.float64, ndmin=2)
        except (TypeError, ValueError):
            raise OracleError(f"the function of {block.name} must return points, not {given!r:.60}") from None
        if stated.size and (stated.ndim != 2 or stated.shape[1] != len(lower) or not np.isfinite(stated).all()):
            raise OracleError(f"a point from {block.name} should be {len(lower)} finite numbers")
        points = stated.reshape(-1, len(lower))[:, np.argsort(block.order)]
        rounded = np.where(layout.integer, np.rint(points), points)
        if (np.maximum(np.abs(rounded - points), np.maximum(lower - rounded, rounded - upper)) > _TOLERANCE).any():
            raise OracleError(f"a point from {block.name} is outside the bounds that it was given, or not whole")
        for point in np.ascontiguousarray(rounded):
            activity = times(layout.rows, point)
            if (np.maximum(layout.row_lower - activity, activity - layout.row_upper) > _TOLERANCE).any():
                raise OracleError(f"a point from {block.name} violates one of the block's rows")
        return np.asarray(np.clip(rounded, lower, upper))
