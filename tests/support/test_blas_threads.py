"""BLAS gets a run's threads only where they are not taken from our own."""

import accpm_generators
import numpy as np
import threadpoolctl

import accpm_sparse as accpm
from accpm_sparse.linalg import choice, dense


def blas_threads():
    """Of the BLAS that the dense solver calls; other tests may have loaded more."""
    found = threadpoolctl.threadpool_info()
    return max(library["num_threads"] for library in found if "scipy" in library["filepath"])


def test_only_a_large_factorisation_gets_them(monkeypatch):
    factor, inside, outside = dense.Dense.factor, set(), set()
    monkeypatch.setattr(dense.Dense, "factor", lambda *given: (inside.add(blas_threads()), factor(*given)))
    for threshold, expected in (1000, 1), (10, 2):
        monkeypatch.setattr(choice, "_THREADED", threshold)
        inside.clear()
        options = {"threads": 2, "bound_only": True, "iteration_limit": 4, "linear_solver": "dense"}
        accpm.solve(accpm_generators.gap(5, 60), callback=lambda _: outside.add(blas_threads()), **options)
        assert max(inside) == expected and outside == {1}


def test_a_users_function_gets_them():
    seen = set()

    def square(x):
        seen.add(blas_threads())
        return float(x @ x), 2 * x

    accpm.minimize(square, np.ones(2), jac=True, threads=2, iteration_limit=3)
    assert seen == {2}
