import numpy as np

from accpm_sparse.noise import Noise


def test_the_draws_are_those_of_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]
    noise = Noise(1234567)
    assert [*noise(1), *noise(0), *noise(3)] == [(word >> 11) / 2**53 for word in published]


def test_seeds_and_streams_share_no_draws():
    seeds = 0, 1, np.int64(2**63 - 1)
    draws = np.concatenate([Noise(seed, stream)(5000) for seed in seeds for stream in (0, 1, 256 * 10**6)])
    assert len(np.unique(draws)) == len(draws) and 0.0 <= draws.min() < 1e-3 and 0.999 < draws.max() < 1.0
