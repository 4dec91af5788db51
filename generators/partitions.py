"""Models whose blocks are all alike: bin packing and colouring."""

from numbers import Real

import numpy as np

from accpm_sparse.models.model import Model
from accpm_sparse.support.arrays import Mask
from accpm_sparse.support.errors import InputError
from accpm_sparse.support.linear import LINKING

from .parameters import recorded, whole, within_limit
from .shaped import Shaped

_BIN = 1000
_SPARE_BINS = 4


def bin_packing(bins: int, *, seed: int = 0) -> Model:
    """Items that fill `bins` bins exactly, three to a bin, so that is the optimum. Four more bins are on offer.

    >>> print(bin_packing(2))
    model with 42 variables (42 integer) and 12 rows, minimising
    """
    whole(1, bins=bins)
    whole(0, seed=seed)
    offered = bins + _SPARE_BINS
    within_limit(6 * bins * offered, "entries")
    random = np.random.default_rng(seed)
    rest = _BIN - random.integers(380, 491, bins)
    smallest = random.integers(_BIN // 4, rest // 2, endpoint=True)
    size = random.permutation(np.ravel((_BIN - rest, smallest, rest - smallest)))

    model = Shaped()
    put, use = model.binaries("put", (offered, len(size))), model.binaries("use", (offered,), 1)
    model.rows("room", (offered,), np.arange(offered), (put, size), (use, -_BIN), upper=0)
    model.rows("once", size.shape, LINKING, (put.T, 1), equal=1)
    return recorded(model.model(), f"triplets-{len(size)}-{seed}", family="bin_packing", bins=bins, seed=seed)


def colouring(vertices: int, density: float = 0.5, colours: int | None = None, *, seed: int = 0) -> Model:
    """Colour a random graph with the fewest colours, each a block. By default as many are on offer as greed needs.

    >>> print(colouring(4, 1.0))
    model with 20 variables (20 integer) and 28 rows, minimising
    """
    whole(1, vertices=vertices, colours=1 if colours is None else colours)
    whole(0, seed=seed)
    if not isinstance(density, Real) or not 0 <= density <= 1:
        raise InputError(f"density must be from 0 to 1, not {density!r}")
    within_limit(vertices * vertices)
    earlier = np.tril(np.random.default_rng(seed).random((vertices, vertices)) < density, -1)
    colours = _greedy_colours(earlier) if colours is None else colours
    within_limit(colours * (3 * int(earlier.sum()) + vertices), "entries")
    one, other = np.nonzero(earlier)

    model = Shaped()
    use, paint = model.binaries("use", (colours,), 1), model.binaries("paint", (colours, vertices))
    ends = (paint[:, one], 1), (paint[:, other], 1), (use[:, None], -1)
    model.rows("edge", (colours, len(one)), np.arange(colours)[:, None], *ends, upper=0)
    if len(alone := np.flatnonzero(~earlier.any(0) & ~earlier.any(1))):  # no edge ties these to their colour's use
        model.rows("alone", (colours, len(alone)), np.arange(colours)[:, None], (paint[:, alone], 1), ends[2], upper=0)
    model.rows("once", (vertices,), LINKING, (paint.T, 1), equal=1)
    given = {"vertices": vertices, "density": density, "colours": colours, "seed": seed}
    return recorded(model.model(), f"colours-{vertices}-{seed}", family="colouring", **given)


def _greedy_colours(earlier: Mask) -> int:
    """Each vertex in turn takes the first colour that none of its earlier neighbours has."""
    colour = np.zeros(len(earlier), np.int64)
    for vertex, neighbours in enumerate(earlier):
        colour[vertex] = np.argmin(np.bincount(colour[neighbours], minlength=vertex + 1))
    return int(colour.max()) + 1
