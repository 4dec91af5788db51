import itertools

import numpy as np
import pytest

from accpm_sparse.pricing.knapsack.binary import solve_binary
from accpm_sparse.pricing.knapsack.penalties import Items, SolvedKnapsack, item_penalties
from accpm_sparse.pricing.knapsack.workspace import knapsack_workspace


@pytest.mark.parametrize("kind", ["small", "fractional", "huge"])
def test_the_optimum_matches_brute_force(kind):
    random, sack = np.random.default_rng(0), knapsack_workspace(10)
    for _ in range(400):
        count = int(random.integers(0, 11))
        weight = random.integers(0, 20, count).astype(float)
        profit = random.choice([weight + 1, np.maximum(weight, 1), random.uniform(0.1, 9, count)])
        weight = {"small": weight, "fractional": weight * np.e / 3, "huge": weight * 1e9 + np.arange(count)}[kind]
        capacity = np.ceil(max(weight.max(initial=0), weight.sum() * random.random()))
        sack.profit[:count], sack.weight[:count] = profit, weight
        bound, _, _ = solve_binary(sack, count, capacity, kind == "small", random.random())
        every = np.array(list(itertools.product([0, 1], repeat=count))).reshape(2**count, count)
        best = (every @ profit)[every @ weight <= capacity].max()
        chosen = sack.chosen[:count]
        assert weight[chosen].sum() <= capacity
        assert bound == pytest.approx(best) and profit[chosen].sum() == pytest.approx(best)


def best_profit(profit, weight, capacity):
    best = np.zeros(capacity + 1)
    for gain, size in zip(profit, weight.astype(int), strict=True):
        if size <= capacity:
            best[size:] = np.maximum(best[size:], best[: capacity + 1 - size] + gain)
    return best[-1]


def correlated(random, most):
    weight = random.integers(0, random.choice([4, 17, 100, 1000]), random.integers(1, most)).astype(float)
    noise = random.choice([0.01, 1.0, 10.0]) * random.random(len(weight))
    profit = random.choice([0.03, 1.0]) * weight + random.choice([noise, np.round(noise)]) + 0.1
    return profit, weight, int(max(weight.max(), weight.sum() * random.random()))


def test_large_cores_match_the_textbook_recursion():
    random, sack = np.random.default_rng(1), knapsack_workspace(80)
    for _ in range(1500):
        profit, weight, capacity = correlated(random, 80)
        sack.profit[: len(weight)], sack.weight[: len(weight)] = profit, weight
        bound, _, _ = solve_binary(sack, len(weight), float(capacity), True, random.random())
        chosen, best = sack.chosen[: len(weight)], pytest.approx(best_profit(profit, weight, capacity), rel=1e-12)
        assert weight[chosen].sum() <= capacity and bound == best and profit[chosen].sum() == best


def test_penalties_are_exact_up_to_the_slack():
    random, sack = np.random.default_rng(2), knapsack_workspace(14)
    for _ in range(600):
        gain, weight, capacity = correlated(random, 14)
        gain[random.random(len(gain)) < 0.2] *= -0.1
        good, chosen, slack = np.flatnonzero(gain > 0), np.zeros(len(gain), bool), random.choice([0.3, 3.0, 1e4])
        sack.profit[: len(good)], sack.weight[: len(good)] = gain[good], weight[good]
        best, price, _ = solve_binary(sack, len(good), float(capacity), True, 0.0)
        chosen[good], loss = sack.chosen[: len(good)], np.zeros(len(gain))
        packed = SolvedKnapsack(0, len(gain), float(capacity), True, best, price)
        item_penalties(Items(gain, weight, chosen, loss), packed, sack, slack)
        for j, taken in enumerate(chosen):
            rest = np.delete(gain, j), np.delete(weight, j)
            flipped = best_profit(*rest, capacity) if taken else gain[j] + best_profit(*rest, capacity - int(weight[j]))
            assert min(loss[j], slack) <= best - flipped + 1e-9
            assert capacity > 4096 or loss[j] >= min(best - flipped, slack) - 1e-9
