"""The cuts in play, each with the weight and slack that it has at the centre."""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..jit import kernel
from ..linalg.rows import Rows, times
from .oracle import FEASIBILITY, Cuts, Dual

_LIGHT = 0.1  # of the mean weight in its block
_YOUNG = 3  # rounds
_ROOM = 12  # cuts per multiplier and block; an optimal basis needs 1, but with 4 the cuts of tied blocks come and go


class Pool:
    """The multipliers' own bounds come first, as feasibility cuts that never leave."""

    def __init__(self, dual: Dual, threads: int) -> None:
        self.cuts, self.threads = _bound_cuts(dual), threads
        self.fixed = len(self.cuts)
        self.blocks = len(dual.copies)
        self.smooth = self.blocks > len(dual.rhs)  # blocks that outnumber the multipliers make a smooth dual
        self.weight, self.slack = np.ones(self.fixed), np.ones(self.fixed)
        self.reach = np.zeros(self.fixed)  # how much a move of one proximal width can change each slack
        self.born = np.zeros(self.fixed, np.int64)
        self.serial = np.full(self.fixed, -1)  # the order of entry
        self._key = np.full(self.fixed, np.nan)
        self._entered = 0
        self._room = self.fixed + _ROOM * (len(dual.rhs) + self.blocks) + 50
        self._size, self._fingerprint = len(dual.rhs), Fingerprints(len(dual.rhs), self.blocks)

    def __len__(self) -> int:
        return len(self.cuts)

    def per_block(self, values: Floats | None = None) -> Floats:
        """Sums over each block's cuts, then over the feasibility cuts, so that `block` indexes it."""
        return _sums(self.cuts.block, np.ones(len(self)) if values is None else values, self.blocks)

    def least(self, block: Ints, values: Floats) -> Floats:
        """The least value in each block, then among the feasibility cuts."""
        least = np.full(self.blocks + 1, np.inf)
        np.minimum.at(least, block, values)
        return least

    def lowest(self, cuts: Cuts, u: Floats) -> Floats:
        """Each block's lowest cut at u, then 0 for the feasibility cuts."""
        lowest = self.least(cuts.block, cuts.cost - times(cuts.rows, u))
        lowest[FEASIBILITY] = 0.0
        return lowest

    def unseen(self, cuts: Cuts) -> Cuts:
        """Those of `cuts` that are not here yet."""
        return cuts.take(
            np.flatnonzero(_missing(self._fingerprint(cuts), cuts.block, self._key, self.cuts.block, self.blocks))
        )

    def add(self, cuts: Cuts, weight: Floats, slack: Floats, now: int) -> None:
        self.cuts = self.cuts.join(cuts)
        self.weight, self.slack = np.concatenate((self.weight, weight)), np.concatenate((self.slack, slack))
        self.born = np.concatenate((self.born, np.full(len(cuts), now)))
        self.serial = np.concatenate((self.serial, self._entered + np.arange(len(cuts))))
        self._key = np.concatenate((self._key, self._fingerprint(cuts)))
        self._entered += len(cuts)

    def drop_light(self, now: int) -> Ints:
        """Drop light cuts that are out of reach, and the lightest whenever room runs out. Returns their serials.

        A light cut within reach still holds the centre in place; dropped, it would return at once.
        """
        block, count = self.cuts.block, self.per_block()
        pull = self.weight.copy()
        rays = np.flatnonzero(block[self.fixed :] == FEASIBILITY) + self.fixed
        pull[: self.fixed] = 0.0
        if len(rays):  # a ray has no natural length
            pull[rays] *= lengths(self.cuts.take(rays).rows, np.ones(self._size))
        share = pull * (count / np.maximum(self.per_block(pull), 1e-300))[block]
        share[rays] *= 1e4  # and they are seldom many, so they go last
        share[: self.fixed] = np.inf
        leaving = (share < _LIGHT) & (self.born <= now - _YOUNG) & (self.slack > self.reach)
        if self.smooth:  # its multipliers travel far, and a block that is left with one cut would not warn them
            leaving &= (count[block] > 2) | (block == FEASIBILITY)
        if len(self) - leaving.sum() > self._room:
            leaving |= share < min(1.0, np.partition(share, -self._room)[-self._room])
        gone = self.serial[leaving]
        if len(gone):
            kept = np.flatnonzero(~leaving)
            self.cuts, self.weight, self.slack = self.cuts.take(kept), self.weight[kept], self.slack[kept]
            self.born, self.serial, self._key = self.born[kept], self.serial[kept], self._key[kept]
        return gone


class Fingerprints:
    """A number for each cut that is the same for equal cuts, and otherwise all but surely not."""

    def __init__(self, multipliers: int, blocks: int) -> None:
        random = np.random.default_rng(0)
        self._column_key, self._block_key = random.random(multipliers), random.random(blocks + 1)

    def __call__(self, cuts: Cuts) -> Floats:
        mantissa, exponent = np.frexp(cuts.cost)  # as a factor, the cost cannot swamp the row at any scale
        row = times(cuts.rows, self._column_key) + self._block_key[cuts.block]
        return row * (3.0 + mantissa + np.sin(exponent))


def lengths(rows: Rows, scale: Floats) -> Floats:
    """The Euclidean length of each row, with its columns scaled."""
    return np.sqrt(times(rows._replace(value=rows.value**2), scale**2))


@kernel
def _sums(block: Ints, values: Floats, blocks: int) -> Floats:
    out = np.zeros(blocks + 1)
    for i in range(len(block)):
        out[block[i]] += values[i]
    return out


@kernel
def _missing(key: Floats, block: Ints, known: Floats, known_block: Ints, blocks: int) -> Mask:
    """Which keys are not among those known for their block."""
    latest, earlier, missing = np.full(blocks + 1, -1), np.full(len(key), -1), np.full(len(key), True)
    for i in range(len(key)):
        earlier[i], latest[block[i]] = latest[block[i]], i
    for other in range(len(known)):
        i = latest[known_block[other]]
        while i >= 0:
            missing[i] &= key[i] != known[other]
            i = earlier[i]
    return missing


def _bound_cuts(dual: Dual) -> Cuts:
    size = len(dual.rhs)
    lower = np.full(size, -np.inf) if dual.lower is None else dual.lower
    upper = np.full(size, np.inf) if dual.upper is None else dual.upper
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    count = len(below) + len(above)
    value = np.concatenate((-np.ones(len(below)), np.ones(len(above))))
    rows = Rows(np.arange(count + 1), np.concatenate((below, above)), value)
    return Cuts(rows, np.concatenate((-lower[below], upper[above])), np.full(count, FEASIBILITY))
