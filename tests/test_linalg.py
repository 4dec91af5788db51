import numpy as np
import pytest
import scipy.sparse

from accpm_sparse.linalg import cholmod
from accpm_sparse.linalg.amg import Multigrid
from accpm_sparse.linalg.cg import ConjugateGradients, Diagonal
from accpm_sparse.linalg.choice import linear_solver
from accpm_sparse.linalg.dense import Dense
from accpm_sparse.linalg.rows import Rows
from accpm_sparse.linalg.system import Breakdown, System, factor_safely

BACK_ENDS = [
    Dense,
    cholmod.Cvxopt,
    pytest.param(cholmod.ScikitSparse, marks=pytest.mark.skipif(not cholmod.has_scikit_sparse(), reason="optional")),
    lambda: ConjugateGradients(Diagonal()),
    lambda: ConjugateGradients(Multigrid()),
    lambda: linear_solver("auto"),
]


def random_system(seed, size, density):
    random = np.random.default_rng(seed)
    matrix = scipy.sparse.random_array((2 * size, size), density=density, format="csr", rng=random)
    matrix.sort_indices()
    group = random.integers(-1, size // 2, 2 * size)
    rows = Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
    return System(rows, group, size // 2 + 1, size), matrix.toarray(), random


def written_out(system, dense, weight, diagonal):
    matrix = np.diag(diagonal) + dense.T @ (weight[:, None] * dense)
    for group in set(system.group) - {-1}:
        total = (weight * (system.group == group)) @ dense
        matrix -= np.outer(total, total) / weight[system.group == group].sum()
    return matrix


@pytest.mark.parametrize("make", BACK_ENDS)
@pytest.mark.parametrize("size, density", [(6, 0.0), (12, 0.9), (60, 0.05), (700, 0.004)])
def test_every_back_end_solves_the_same_system(make, size, density):
    solver = make()
    for seed in range(2):
        system, dense, random = random_system(seed, size, density)
        solver.prepare(system)
        for _ in range(2):
            weight, diagonal, rhs = random.lognormal(size=2 * size), random.random(size) + 0.01, random.random(size)
            factor_safely(solver, weight, diagonal)
            assert written_out(system, dense, weight, diagonal) @ solver.solve(rhs) == pytest.approx(rhs, abs=1e-6)


@pytest.mark.parametrize("make", BACK_ENDS[:3])
def test_a_singular_matrix_is_regularised(make):
    solver = make()
    solver.prepare(System(Rows(np.array([0, 2]), np.array([0, 1]), np.ones(2)), np.array([-1]), 0, 2))
    with pytest.raises(Breakdown):
        solver.factor(np.ones(1), np.full(2, -1e-9), 0.0)
    factor_safely(solver, np.ones(1), np.full(2, -1e-9))
    assert solver.solve(np.ones(2), 0.0) == pytest.approx([0.5, 0.5], rel=1e-4)


def test_the_analysis_is_kept_while_the_rows_fit_it():
    solver, (system, _, _) = cholmod.cholmod_solver(), random_system(0, 60, 0.05)
    solver.prepare(system)
    solver.prepare(system._replace(rows=system.rows._replace(value=2 * system.rows.value)))
    assert solver.analyses == 1
    solver.prepare(random_system(1, 60, 0.05)[0])
    assert solver.analyses == 2
