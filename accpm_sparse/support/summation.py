"""Sums of products as if in twice the working precision, so that large terms may cancel without loss.

Dekker's product gives each term's rounding error, and Rump, Ogita and Oishi's extraction sums the leading bits exactly.
"""

import numpy as np
import scipy.sparse

from .arrays import Floats, Mask

_SPLITTER = 2.0**27 + 1.0
_WHOLE = 2.0**53  # from here on, a float cannot hold every whole number
_FINEST = 1024.0  # a decimal that is no binary fraction hardly ever rounds to a multiple of one part in so many


def residuals(matrix: scipy.sparse.csr_array, x: Floats, sides: Floats) -> Floats:
    """sides - matrix·x, rounded once. An infinite side stays infinite."""
    rows, finite = len(sides), np.isfinite(sides)
    row = np.append(np.repeat(np.arange(rows), np.diff(matrix.indptr)), np.arange(rows))
    a, b = np.append(-matrix.data, np.ones(rows)), np.append(x[matrix.indices], np.where(finite, sides, 0.0))
    with np.errstate(over="ignore", invalid="ignore"):
        (a_high, a_low), (b_high, b_low), term = _halves(a), _halves(b), a * b
        error = ((a_high * b_high - term) + a_high * b_low + a_low * b_high) + a_low * b_low
        pivot = np.ldexp(2.0, np.frexp(np.bincount(row, np.abs(term)))[1])[row]
        leading = (pivot + term) - pivot
        total = np.bincount(row, leading) + np.bincount(row, (term - leading) + error)
    return np.where(finite, total, sides)


def dot(a: Floats, x: Floats, constant: float = 0.0) -> float:
    """aᵀx + constant, rounded once."""
    row = scipy.sparse.csr_array((-a, np.arange(len(a)), [0, len(a)]), shape=(1, len(a)))
    return float(residuals(row, x, np.array([constant]))[0])


def is_exact(values: Floats) -> Mask:
    """Which numbers are just what their writer meant, as 3 and 0.25 are, while 0.1 and 1e23 have been rounded."""
    scaled = np.clip(values, -_WHOLE, _WHOLE) * _FINEST
    return (scaled == np.floor(scaled)) & (np.abs(values) < _WHOLE)


def inexact_sizes(matrix: scipy.sparse.csr_array, x: Floats, exact: Mask) -> Floats:
    """For each row, the sum of the sizes of its terms, except those of an exact entry and an `exact` variable."""
    rounded = np.abs(matrix.data) * ~(is_exact(matrix.data) & exact[matrix.indices])
    return np.asarray(scipy.sparse.csr_array((rounded, matrix.indices, matrix.indptr), matrix.shape) @ np.abs(x))


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high
