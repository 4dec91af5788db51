"""The common divisor of decimal numbers."""

import numpy as np

from .arrays import Floats


def granule_of(values: Floats) -> float:
    """The largest number with at most 12 decimals that divides all `values`, or 0."""
    values = np.abs(values[values != 0.0])
    if not len(values):
        return 1.0
    for decimals in range(13):
        if values.max() * 10.0**decimals > (2.0**53 if decimals == 0 else 1e11):
            break
        for sample in (values[:50], values):
            scaled = sample * 10.0**decimals
            whole = np.rint(scaled)
            if (np.abs(scaled - whole) > (decimals > 0) * 1e-15 * scaled).any():
                break
        else:
            return float(np.gcd.reduce(whole.astype(np.int64))) / 10.0**decimals
    return 0.0
