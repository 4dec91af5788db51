"""Random models of knapsacks through the compiled tree, against HiGHS."""

import numpy as np
import pytest
from helpers import model_optimum

from accpm_sparse import Model, solve
from accpm_sparse.families.general import engines as family


def knapsack_model(seed):
    """Sites with and without switches, that serve whole or split demands, under rows of every sense."""
    random = np.random.default_rng(seed)
    sites, demands = random.integers(3, 7), random.integers(5, 12)
    size, site = sites * demands, np.repeat(np.arange(sites), demands)
    weight = random.integers(3, 20, size) * random.choice([1, 1.0001 ** random.random()])
    capacity = np.rint(weight.sum() / sites**2 * random.uniform(1.0, 2.6, sites))
    switched, belongs = random.random(sites) < random.choice([0.5, 1.0]), np.arange(sites)[:, None] == site
    own = np.hstack((belongs * weight, -np.diag(capacity * switched)))
    needs = np.hstack((np.eye(size), -1.0 * belongs.T))[switched[site]]
    served = np.hstack((np.tile(np.eye(demands), sites), np.zeros((demands, sites))))
    count = np.append(np.zeros(size), random.integers(1, random.choice([2, 4]), sites))
    side = random.integers(-3, 4, size + sites) * (random.random(size + sites) < 0.3)
    link, sense = np.vstack((served, count, side)), random.choice([0, 0, 0, 1, -1], demands + 2)
    rhs = np.append(np.ones(demands), (count @ (random.random(size + sites) < 0.8), 0.0))
    cost = np.append(random.integers(-5, 40, size), random.integers(0, 60, sites)) * random.choice([1, 0.37, 1e4])
    whole = np.append((random.random(sites) < random.choice([0.0, 0.6, 1.0, 1.0]))[site], np.ones(sites, bool))
    upper = np.vstack((own, needs, link[sense <= 0], -link[sense >= 0]))
    sides = np.concatenate((capacity * ~switched, np.zeros(len(needs)), rhs[sense <= 0], -rhs[sense >= 0]))
    block = np.append(np.arange(sites), site[switched[site]])
    return Model(cost, upper, sides, upper=1, integer=whole, blocks=[np.flatnonzero(block == k) for k in range(sites)])


@pytest.mark.parametrize("first, threads", [(0, 1), (40, 2)])
def test_optima_agree_with_highs(first, threads, monkeypatch):
    ends, search = [], family.search_knapsacks
    monkeypatch.setattr(family, "search_knapsacks", lambda *given: ends.append(search(*given)) or ends[-1])
    for seed in range(first, first + 40):
        model = knapsack_model(seed)
        (status, optimum), result = model_optimum(model), solve(model, engine="decomposition", threads=threads)
        assert result.status == status, seed
        assert status != "optimal" or result.objective == pytest.approx(optimum, rel=2e-6, abs=1e-6), seed
    assert ends.count("optimal") > 10
