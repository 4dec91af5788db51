"""A convex function over a region."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.arrays import Floats
from .base import OracleProblem
from .feasible_region import Region


class Convex(OracleProblem):
    """`evaluate` gives values and subgradients. A solve leaves the `lower_bound` that it has certified."""

    kind = "convex"

    def __init__(self, evaluate: Callable[[Floats], Any], x0: Floats, region: Region) -> None:
        self.evaluate, self.x0, self.region = evaluate, x0, region
        self.start = x0 if region.basis is None else np.zeros(region.basis.shape[1])
        self.lower_bound = -np.inf
        self.contradicted = False  # a constraint's values and slopes show that it is not convex

    def __str__(self) -> str:
        return f"convex function of {len(self.start):,} free variables"

    def _fields(self) -> dict[str, Any]:
        return {"size": len(self.start)}
