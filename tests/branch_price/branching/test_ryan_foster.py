import itertools

import numpy as np

from accpm_sparse.branch_price.branching.ryan_foster import RowPairs, fractional_pairs
from accpm_sparse.linalg.rows import sparse_rows

SUBSETS = np.array(list(itertools.product((0.0, 1.0), repeat=4)))
USAGE = sparse_rows(SUBSETS)


def weights(**shares):
    """Of subsets named like "ab"."""
    named = ["".join(itertools.compress("abcd", subset)) for subset in SUBSETS]
    return np.array([shares.get(name, 0.0) for name in named])


def test_pairs_allow_the_columns_that_the_rule_describes():
    expected = [a == b and not (b and d) for a, b, _, d in SUBSETS]
    assert RowPairs(together=((0, 1),), apart=((1, 3),)).allow(USAGE).tolist() == expected


def test_both_branches_of_a_pair_cut_a_fractional_partition_off():
    weight = weights(ab=0.5, bc=0.5, ac=0.5, d=1.0)
    pairs = fractional_pairs(USAGE, weight, np.ones(4, bool), 9)
    assert sorted(pairs) == [(0, 1), (0, 2), (1, 2)]
    assert all(weight[~branch.allow(USAGE)].any() for pair in pairs for branch in RowPairs().branches(pair))
    assert fractional_pairs(USAGE, weight, np.array([True, False, True, True]), 9) == [(0, 2)]


def test_a_whole_partition_has_no_fractional_pair():
    assert fractional_pairs(USAGE, weights(ab=1.0, cd=1.0), np.ones(4, bool), 9) == []
