from fractions import Fraction

import numpy as np
import scipy.sparse

from accpm_sparse.support.summation import dot, residuals


def test_residuals_survive_the_cancellation_of_large_terms():
    random = np.random.default_rng(0)
    matrix, x = random.normal(size=(40, 30)) * (random.random((40, 30)) < 0.2), 1e12 * random.normal(size=30)
    sides = matrix @ x + random.normal(size=40)
    terms = [sum(Fraction(a) * Fraction(v) for a, v in zip(row, x, strict=True)) for row in matrix]
    exact = [float(Fraction(side) - total) for side, total in zip(sides, terms, strict=True)]
    assert np.abs(residuals(scipy.sparse.csr_array(matrix), x, sides) - exact).max() < 1e-14
    assert np.abs(sides - matrix @ x - exact).max() > 1e-5


def test_a_constant_may_cancel_the_sum():
    assert dot(np.array([3.0, 1.0]), np.array([1e17, 5.0]), -3e17) == 5.0
