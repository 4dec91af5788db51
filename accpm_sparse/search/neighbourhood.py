"""Adaptive large neighbourhood search (Ropke and Pisinger, 2006; for MIPs, Hendel, 2022).

A bandit draws a kind of neighbourhood by its recent success per unit of work, and each kind has a size that follows
what its sub-problems can afford. A family supplies one function, which builds a neighbourhood and searches it.
"""

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .schedule import Bandit


class Fit(Enum):
    """What a search showed of its neighbourhood's size. The value is the power of `growth` that the size changes by."""

    TOO_LARGE = -1.5  # it ran out of its budget; shrinking outpaces growing, so that most searches finish
    RIGHT = 0.0  # or the size played no part, as in a dive
    SMALL = 1.0  # it finished
    TINY = 3.0  # it finished on a fraction of its budget


class Trial(NamedTuple):
    """The outcome of searching one neighbourhood."""

    work: float
    improved: bool
    fit: Fit = Fit.RIGHT


class Sizes(NamedTuple):
    """The size of a neighbourhood, in the family's own unit: free variables, say, or a share of them."""

    first: float
    least: float
    most: float
    growth: float = 1.2


class NeighbourhoodSearch:
    """Threads may share one: a lost update of its statistics does no harm."""

    def __init__(self, kinds: int, sizes: Sizes, usual_work: float, uneven: bool = False) -> None:
        """Every kind starts out credited with one success per `usual_work`. For `uneven`, see `Bandit`."""
        self._sizes, self._usual_work, self._bandit = sizes, usual_work, Bandit(kinds, uneven)
        self.size = np.full(kinds, float(sizes.first))
        self.failures = 0  # trials since the last improvement

    def step(
        self, search: Callable[[int, float], Trial], random: np.random.Generator, kind: int | None = None
    ) -> Trial:
        """Call `search(kind, size)` once, and learn from it. The kind is drawn unless it is given."""
        kind = self._bandit.draw(random) if kind is None else kind
        trial, sizes = search(kind, float(self.size[kind])), self._sizes
        self.size[kind] = min(max(self.size[kind] * sizes.growth**trial.fit.value, sizes.least), sizes.most)
        self._bandit.learn(kind, trial.improved, trial.work / self._usual_work)
        self.failures = 0 if trial.improved else self.failures + 1
        return trial

    def expect(self, kind: int, work: float) -> None:
        """Make a kind that is known to take about this much work less likely, before its first trial."""
        self._bandit.learn(kind, False, work / self._usual_work)

    def state(self) -> dict[str, Any]:
        """What has been learnt, as JSON, for a trace to keep."""
        return {"size": self.size.tolist(), "bandit": self._bandit.state(), "failures": self.failures}

    def restore(self, state: dict[str, Any]) -> None:
        self.size[:], self.failures = state["size"], int(state["failures"])
        self._bandit.restore(state["bandit"])
