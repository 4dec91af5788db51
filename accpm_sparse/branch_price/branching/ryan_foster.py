"""Ryan and Foster's branching (1981), on two rows that at most one chosen column can use each.

Either one column uses both, and then no other uses either: they go together. Or none does: they go apart.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ...linalg.rows import Rows, matrix_of
from ...support.arrays import Floats, Mask
from ..restricted_master import AnyPricing, RestrictedMaster

Pair = tuple[int, int]
_CUT_OFF = 1e-6  # weight that each branch must take from the relaxation
_CANDIDATES, _PIVOTS = 6, 200  # pairs that strong branching tries, and the pivots for each of their branches


class RowPairs(NamedTuple):
    together: tuple[Pair, ...] = ()
    apart: tuple[Pair, ...] = ()

    def branches(self, pair: Pair) -> tuple["RowPairs", "RowPairs"]:
        return RowPairs(self.together, (*self.apart, pair)), RowPairs((*self.together, pair), self.apart)

    def allow(self, usage: Rows) -> Mask:
        """Which columns obey."""
        count = len(usage.start) - 1
        if not self.together and not self.apart:
            return np.ones(count, np.bool_)
        rows, slot = np.unique(np.ravel(self.together + self.apart), return_inverse=True)
        entries = np.flatnonzero(np.isin(usage.column, rows))
        uses = np.zeros((count, len(rows)), np.bool_)
        uses[np.searchsorted(usage.start, entries, "right") - 1, np.searchsorted(rows, usage.column[entries])] = True
        one, other, split = uses[:, slot[::2]], uses[:, slot[1::2]], len(self.together)
        return ~((one != other)[:, :split].any(axis=1) | (one & other)[:, split:].any(axis=1))


def fractional_pairs(usage: Rows, weight: Floats, single: Mask, most: int) -> list[Pair]:
    """Pairs of `single` rows that these weights take both together and apart, the least decided first."""
    rows = np.flatnonzero(single)
    uses = (matrix_of(usage, len(single))[np.flatnonzero(weight > 0.0)][:, rows] != 0.0).astype(np.float64)
    both = uses.T @ scipy.sparse.diags_array(weight[weight > 0.0]) @ uses
    each, both = both.diagonal(), scipy.sparse.triu(both, 1, "coo")
    fraction = np.minimum(both.data, (each[both.row] + each[both.col]) / 2 - both.data)
    best = np.argsort(-fraction, kind="stable")[:most]
    return [(int(rows[both.row[k]]), int(rows[both.col[k]])) for k in best if fraction[k] > _CUT_OFF]


def best_pair(master: RestrictedMaster[AnyPricing], pairs: RowPairs, single: Mask, cutoff: float) -> Pair | None:
    """Strong branching at the master's vertex: the pair whose two branches have the largest product of rises."""
    assert master.vertex is not None
    usage, value, static = master.columns.rows, master.vertex.value, master.pricing.problem.static
    candidates = fractional_pairs(usage, master.weights(), single, _CANDIDATES)
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    branches = [branch for pair in candidates for branch in pairs.branches(pair)]
    values = np.array([master.estimate(branch.allow(usage), static, _PIVOTS) for branch in branches])
    scale = master.pricing.run.objective.scale(value)
    rises = np.clip(values - value, 0.0, min(cutoff - value, scale)) / scale + 1e-9
    return candidates[int(rises.reshape(-1, 2).prod(axis=1).argmax())]
