"""Solutions that need no relaxation."""

import accpm_generators as generators
import numpy as np
import pytest
from helpers import model_optimum

from accpm_sparse import Model, solve
from accpm_sparse.branch_price.heuristics import first_solution
from accpm_sparse.branch_price.heuristics.feasibility_jump import feasibility_jump
from accpm_sparse.branch_price.heuristics.fix_and_propagate import system_of
from accpm_sparse.linalg.rows import times


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(first_solution, "_HUGE", 0)


def before_any_round(model):
    seen = []
    result = solve(model, engine="decomposition", callback=lambda progress: seen.append(progress) or True)
    assert seen[0].oracle_calls == 0 and model.check(result.solution).feasible
    return result.objective


def test_a_trivial_point_is_filled_greedily(at_once):
    rows = np.vstack((np.kron(np.eye(3), [2, 3, 4]), [3, 3, 3, 1, 1, 1, 2, 2, 2]))
    model = Model([6] * 9, rows, [5, 5, 5, 6], upper=1, integer=True, maximize=True, blocks=[[0], [1], [2]])
    assert before_any_round(model) == model_optimum(model)[1] == 24


@pytest.mark.parametrize(
    "model",
    [
        generators.bin_packing(8),
        generators.colouring(20),
        generators.facility_location(12, 5),
        generators.p_median(12, 3),
        generators.unit_commitment(4, 6),
    ],
)
def test_a_solution_comes_before_the_first_round(model, at_once):
    before_any_round(model)


def test_a_rough_solution_does_not_change_the_answer(at_once):
    for model in generators.lot_sizing(4, 5), generators.facility_location(12, 5, single=True):
        result = solve(model, engine="decomposition")
        assert (result.status, result.objective) == ("optimal", pytest.approx(model_optimum(model)[1], rel=2e-6))


@pytest.mark.parametrize("seed", range(4))
def test_feasibility_jump_meets_planted_equations(seed):
    random = np.random.default_rng(seed)
    matrix = (random.random((20, 120)) < 0.06) * random.integers(1, 3, (20, 120))
    wanted = matrix @ random.integers(0, 3, 120)
    model = Model(np.zeros(120), np.vstack((matrix, -matrix)), np.append(wanted, -wanted), upper=2, integer=True)
    system, x = system_of(model.linear), np.zeros(120)
    assert feasibility_jump(system, x, times(system.rows, x), np.ones(40), 0.0, 10**7, seed) == 0
    assert (matrix @ x == wanted).all() and set(x) <= {0, 1, 2}
