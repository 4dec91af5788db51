"""Starting multipliers for the master, by subgradient steps. A batch of them costs about as much as one round."""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Floats
from .depth_first import Tuning
from .problem import Domain, KnapsackProblem, Quota
from .tree import Tree

_STEPS = 20
_AGAIN, _SHRINK = 0.5, 0.35  # a batch aims at this share of the last one's gain, or of its aim


def subgradient_batches(
    problem: KnapsackProblem, tuning: Tuning, root: Domain, aim: float
) -> Iterator[tuple[Floats, float, float]]:
    """Yield the multipliers, the bound and the next aim after each batch of steps.

    The first aims `aim` above the root's bound. There is none if propagation shows that the problem has no solution.
    """
    tree = Tree(problem._replace(priced=np.ones_like(problem.priced), quota=Quota()), tuning)  # as the master's dual
    last = tree.relax(root, 0.0, 1)
    while last and (relaxed := tree.relax(last.domain, last.bound + aim, _STEPS)):
        last, aim = relaxed, max(_AGAIN * (relaxed.bound - last.bound), _SHRINK * aim)
        yield last.domain.u, last.bound, aim
