"""The rough prices of the LP relaxation, against HiGHS."""

import accpm_generators
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog

from accpm_sparse import Gap
from accpm_sparse.families.gap.capacity_prices import raise_prices
from accpm_sparse.families.gap.pairs import dearest, pairs_of


def relaxed(pairs):
    every = np.arange(len(pairs.task))
    loads = scipy.sparse.csr_array((pairs.weight, (pairs.agent, every)), (len(pairs.capacity), len(every)))
    once = scipy.sparse.csr_array((np.ones(len(every)), (pairs.task, every)))
    return linprog(pairs.cost, loads, pairs.capacity, once, np.ones(pairs.tasks)).fun


def prices_of(pairs, precision):
    price = np.full(len(pairs.capacity), 0.1)
    return price, raise_prices(pairs, price, 1.0, precision, dearest(pairs))


@pytest.mark.parametrize("kind", "abcde")
@pytest.mark.parametrize("agents", [2, 7, 20])
def test_the_prices_prove_a_bound_just_below_the_lps(kind, agents):
    pairs = pairs_of(accpm_generators.gap(agents, 120, type=kind, seed=agents))
    (price, bound), least = prices_of(pairs, 0.01), np.full(pairs.tasks, np.inf)
    np.minimum.at(least, pairs.task, pairs.cost + price[pairs.agent] * pairs.weight)
    assert price.min() >= 0.0 and bound == pytest.approx(least.sum() - price @ pairs.capacity)
    assert 0.999 * relaxed(pairs) <= bound <= relaxed(pairs)


@pytest.mark.parametrize("seed", range(10))
def test_a_flat_dual_gives_no_false_bound_and_a_rising_one_none_at_all(seed):
    random = np.random.default_rng(seed)
    cost, weight = random.random((3, 90)), np.tile(random.random(90), (3, 1))
    capacity = weight[0].reshape(3, 30).sum(axis=1)
    full, short = (pairs_of(Gap(cost, weight, share * capacity)) for share in (1.0, 0.9))
    assert prices_of(full, 1e-12)[1] <= relaxed(full) + 1e-9
    assert prices_of(short, 1e-3)[1] == -np.inf
