"""Where the search for a first stage begins: at the scale of its effect, or at the optimum of a sample of scenarios."""

import numpy as np

from ..core.run import Run
from ..linalg.rows import sparse_rows
from ..pricing.simplex.warm import WarmLp
from ..reformulation.stages import Stages
from ..support.arrays import Floats
from .relaxation import Relaxation
from .subproblems import Subproblems, typical_sizes

_WIDE = 10.0  # typical sizes; a width that is too large costs fewer rounds than one that is too small
_NEAR = 0.1  # of its value or typical size: how far a variable may be off after a sample
_THINNING = 8  # a sample has one in so many of the scenarios that share a core
_FEWEST = 12  # scenarios of a core that a sample keeps at least
_WORTH_A_SAMPLE = 200_000  # entries; a round on fewer takes no longer than the master does
_SAMPLE_GAP = 0.03  # over the root of its scenarios: about the error of sampling
_SIZED_BY = 64  # scenarios of each core


def first_point(stages: Stages, run: Run, known: Floats | None = None) -> tuple[Floats, Floats]:
    """A first stage, and a guess at how far each variable is from its best value. `known` is that of a solution."""
    first, random = stages.first, np.random.default_rng(run.options.seed)
    size = typical_sizes(_sample(stages, np.full(len(stages.row_start) - 1, _SIZED_BY), random))
    if np.isnan(size).any():
        own = WarmLp(
            sparse_rows(first.matrix), (first.row_lower, first.row_upper), (first.lower, first.upper), first.cost
        )
        size = np.where(np.isnan(size), own.scale, size)
    span = np.where(first.upper > first.lower, first.upper - first.lower, np.inf)
    size = np.minimum(size, 0.5 * span)
    x = np.clip(0.0, first.lower + size, first.upper - size) if known is None else known
    x, samples = np.clip(x, first.lower, first.upper), [stages]
    width = np.minimum(_WIDE * size, span)
    # A limit on rounds is meant for rounds on the whole problem.
    while known is None and run.options.iteration_limit is None and samples[-1].sizes().sum() > _WORTH_A_SAMPLE:
        sample = _sample(samples[-1], np.maximum(np.bincount(samples[-1].core) // _THINNING, _FEWEST), random)
        if 3 * sample.sizes().sum() > samples[-1].sizes().sum():
            break
        samples.append(sample)
    for sample in samples[:0:-1]:
        search = Relaxation(first, Subproblems(sample, run, duals=False), run, width)
        search.solve(x, max(_SAMPLE_GAP / np.sqrt(len(sample)), run.options.gap), prove=False)
        if search.best is None or not (np.abs(search.best.x - x) < 1e5 * width).all():
            break
        x = search.best.x
        width = np.minimum(_NEAR * (np.abs(x) + size), span)
    return x, width


def _sample(stages: Stages, most: np.ndarray, random: np.random.Generator) -> Stages:
    """At most so many scenarios of each core, weighted to stand for all."""
    count = np.bincount(stages.core)
    shuffled = np.lexsort((random.random(len(stages)), stages.core))
    rank = np.arange(len(stages)) - (np.cumsum(count) - count)[stages.core]
    which = np.sort(shuffled[rank < most[stages.core]])
    if len(which) == len(stages):
        return stages
    return stages.take(which, (count / np.minimum(most, count))[stages.core[which]])
