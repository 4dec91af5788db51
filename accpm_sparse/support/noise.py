"""Uniform random numbers without `numpy.random`, which takes as long to import as a small solve."""

import numpy as np

from .arrays import Floats

_STRIDE = 0x9E3779B97F4A7C15  # the constants are those of SplitMix64 (Steele, Lea and Flood, 2014)


class Noise:
    """The streams of one seed are far apart on the generator's cycle. `Noise(state)` goes on from that state."""

    def __init__(self, seed: int, stream: int = 0) -> None:
        self.state = (int(seed) + _STRIDE * (stream << 36)) % 2**64

    def __call__(self, count: int) -> Floats:
        """The next draws, from [0, 1)."""
        x = np.arange(1, count + 1, dtype=np.uint64) * _STRIDE + self.state
        self.state = (self.state + int(count) * _STRIDE) % 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9
        x = (x ^ x >> 27) * 0x94D049BB133111EB
        return np.asarray(((x ^ x >> 31) >> 11) * 2.0**-53)
