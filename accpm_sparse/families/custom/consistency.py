"""Consistency of an oracle's cuts with its earlier answers, so that its mistakes do not become a wrong bound."""

from collections import deque

import numpy as np

from ...core.oracle import Cuts
from ...linalg.rows import times
from ...support.arrays import Floats
from ...support.errors import OracleError

_MEMORY = 12  # earlier calls that each new one is held against
_TOLERANCE = 1e-7


def terms_of(cuts: Cuts, u: Floats) -> Floats:
    """The size of what each reduced cost is summed from."""
    return np.abs(cuts.cost) + times(cuts.rows._replace(value=np.abs(cuts.rows.value)), np.abs(u))


class Consistency:
    """No cut may lie below what its block was proven to be worth, at any point asked about."""

    def __init__(self, explanation: str, tolerance: float = _TOLERANCE) -> None:
        self._explanation, self._tolerance = explanation, tolerance
        self._calls: deque[tuple[int, Floats, Floats, Cuts]] = deque(maxlen=_MEMORY)
        self._count = 0

    def __call__(self, u: Floats, proven: Floats, cuts: Cuts) -> None:
        self._count += 1
        self._calls.append((self._count, u, np.append(proven, -np.inf), cuts))
        for number, earlier_u, earlier_proven, earlier_cuts in self._calls:
            for point, floor, tested in ((earlier_u, earlier_proven, cuts), (u, self._calls[-1][2], earlier_cuts)):
                excess = floor[tested.block] - (tested.cost - times(tested.rows, point))
                if not (excess > 1e-12).any():
                    continue
                if len(wrong := np.flatnonzero(excess > self._tolerance * terms_of(tested, point) + 1e-12)):
                    calls = (
                        f"calls {number} and {self._count} contradict"
                        if number < self._count
                        else f"call {number} contradicts"
                    )
                    other = "each other" if number < self._count else "itself"
                    block = tested.block[wrong[0]]
                    raise OracleError(f"{calls} {other} by {excess[wrong[0]]:.3g}: " + self._explanation.format(block))
