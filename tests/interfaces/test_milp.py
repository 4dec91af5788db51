import os

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from helpers import model_optimum, random_model
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning

from accpm_sparse import InputError, milp
from accpm_sparse.interfaces.common import duals_of, solved

SEEDS = range(int(os.environ.get("ACCPM_TEST_MODELS", 15)))
A = np.array([[-1, 1, 0], [3, 2, 1], [2, 3, 1]])
ROWS = LinearConstraint(A, -np.inf, [1, 12, 12.5])


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": ROWS},
        {"constraints": ROWS, "integrality": [1]},
        {"constraints": (A, -np.inf, [1, 12, 12.5]), "integrality": [0, True, 0], "bounds": (0, [1, 9, 9])},
        {"constraints": [(A[0], -np.inf, 1), LinearConstraint(A[1], ub=12), (scipy.sparse.csr_matrix(A[2:]), 3, 9)]},
        {"constraints": [ROWS, ROWS, ROWS], "bounds": Bounds(-1, 2.5), "integrality": 1},
        {"bounds": Bounds(1, 2)},
        {"constraints": [], "bounds": Bounds(2, 1)},
        {"constraints": ROWS, "bounds": Bounds(5, 9), "integrality": 1},
        {},
        {"constraints": ROWS, "integrality": [2, 2, 0], "bounds": Bounds([3.5, 1.2, 0], 9)},
        {"constraints": ROWS, "integrality": 3, "bounds": Bounds([1.5, 3, 2], [9, 9, 2.5])},
    ],
)
def test_it_answers_as_scipy_does(arguments):
    ours, theirs = (function([-2, -3, -0.5], **arguments) for function in (milp, scipy.optimize.milp))
    assert (ours.status, ours.success, ours.x is None) == (theirs.status, theirs.success, theirs.x is None)
    assert theirs.keys() <= ours.keys() and ours.fun == pytest.approx(theirs.fun)
    if ours.success:
        assert ours.x @ [-2, -3, -0.5] == pytest.approx(ours.fun) == ours.mip_dual_bound and ours.mip_gap <= 1e-6


def test_blocks_are_used_and_keep_their_semi_continuous_variables():
    rows = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 3, 1]], -np.inf, [5, 6, 7.5]
    given = {"constraints": rows, "integrality": [2, 2, 2, 0], "bounds": (2, 4)}
    ours = milp([-3, -5, -8, -1], blocks=[[0], [1]], options={"engine": "decomposition"}, **given)
    assert ours.fun == pytest.approx(scipy.optimize.milp([-3, -5, -8, -1], **given).fun)
    assert len(ours.accpm.multipliers) == 1 and ours.accpm.notices == ()


def test_limits_and_options(capsys):
    stopped = milp([-2, -3, -1], constraints=ROWS, integrality=1, options={"time_limit": 0, "presolve": False})
    assert (stopped.status, stopped.success, stopped.x, capsys.readouterr().err) == (1, False, None, "")
    with pytest.warns(OptimizeWarning, match="simplex_strategy"):
        assert milp([-2, -3, -1], constraints=ROWS, options={"disp": True, "simplex_strategy": 1}).success
    assert "3 variables" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"integrality": 4}, "integrality"),
        ({"integrality": 2, "bounds": (1, np.inf)}, "semi-continuous"),
        ({"constraints": 3}, "constraints should be"),
        ({"constraints": (A[:, :2], 0, 1)}, "c has 3 entries"),
        ({"bounds": 3}, "bounds should be"),
        ({"constraints": ROWS, "blocks": [[3]]}, "blocks"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        milp([1, 1, 1], **arguments)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_duals_of_every_row_meet_the_conditions_of_optimality(seed):
    model = random_model(seed)
    linear = model.linear
    linear.integer[:] = False
    found = solved(model, engine="decomposition" if seed % 3 else "auto")
    status, value = model_optimum(model)
    if status != "optimal":
        assert duals_of(model, found, None) is None
        return
    (y, reduced), sign, scale = duals_of(model, found, None), -1 if linear.maximize else 1, np.abs(linear.cost).max()
    assert reduced == pytest.approx(linear.cost - linear.matrix.T @ y)
    total = linear.offset
    for dual, low, high in ((y, linear.row_lower, linear.row_upper), (reduced, linear.lower, linear.upper)):
        binding = np.abs(dual) > 1e-8 * scale
        total += dual[binding] @ np.where(sign * dual > 0, low, high)[binding]
    assert total == pytest.approx(value, rel=1e-5, abs=1e-5 * scale)


def test_a_relative_gap_above_1_is_taken():
    found = milp([-3, -4], integrality=1, constraints=([[2, 3]], 0, 7), options={"mip_rel_gap": 5})
    assert found.success and found.mip_dual_bound <= -10 <= found.fun
