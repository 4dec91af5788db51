import itertools

import numpy as np
import pytest

from accpm_sparse.pricing.packing import knapsack_for, pack


@pytest.mark.parametrize("kind", ["small", "fractional", "huge"])
def test_packing_matches_brute_force(kind):
    random, sack = np.random.default_rng(0), knapsack_for(10)
    for _ in range(400):
        count = int(random.integers(0, 11))
        weight = random.integers(0, 20, count).astype(float)
        profit = random.choice([weight + 1, np.maximum(weight, 1), random.uniform(0.1, 9, count)])
        weight = {"small": weight, "fractional": weight * np.e / 3, "huge": weight * 1e9 + np.arange(count)}[kind]
        capacity = np.ceil(max(weight.max(initial=0), weight.sum() * random.random()))
        sack.profit[:count], sack.weight[:count] = profit, weight
        bound, _, _ = pack(sack, count, capacity, kind == "small", random.random())
        every = np.array(list(itertools.product([0, 1], repeat=count))).reshape(2**count, count)
        best = (every @ profit)[every @ weight <= capacity].max()
        chosen = sack.chosen[:count]
        assert weight[chosen].sum() <= capacity
        assert bound == pytest.approx(best) and profit[chosen].sum() == pytest.approx(best)
