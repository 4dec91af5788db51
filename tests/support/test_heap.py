import numpy as np

from accpm_sparse.support.heap import lift, take_least
from accpm_sparse.support.jit import kernel


@kernel
def _drained(key, falls):
    """After each item is taken, the keys of those that are left fall by a row of `falls`."""
    order, place, taken = np.empty(len(key), np.int64), np.empty(len(key), np.int64), np.empty(len(key), np.int64)
    for item in range(len(key)):
        lift(order, place, key, len(key) - 1 - item, item)
    for turn in range(len(key)):
        taken[turn] = take_least(order, place, key, len(key) - turn)
        for item in order[: len(key) - turn - 1].copy():
            key[item] -= falls[turn, item]
            lift(order, place, key, item, place[item])
    return taken


def test_the_least_key_comes_first_and_of_equal_ones_the_lowest_item():
    random = np.random.default_rng(0)
    for size in np.repeat(np.arange(1, 20), 10):
        key, falls = random.integers(0, 6, size) + 0.0, (random.random((size, size)) < 0.2) + 0.0
        for turn, item in enumerate(_drained(key.copy(), falls)):
            assert item == np.argmin(key)
            key[item] = np.inf
            key -= falls[turn]
