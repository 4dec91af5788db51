"""The ascent's pieces, on the dual of an LP over the unit box."""

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from accpm_sparse.lagrangian.subgradient import StepRule, advance, ascent_for, begin, best_bound

RULE = StepRule(2.0, 0.25)


@numba.njit
def ascend(ascent, cost, matrix, rhs, target, threshold, steps):
    begin(ascent, len(rhs), RULE)
    for taken in range(1, steps + 1):  # noqa: B007
        value = 0.0
        for i in range(len(rhs)):
            value += rhs[i] * ascent.u[i]
            ascent.slope[i] = rhs[i]
        for j in range(len(cost)):
            reduced = cost[j]
            for i in range(len(rhs)):
                reduced -= ascent.u[i] * matrix[i, j]
            value += min(reduced, 0.0)
            for i in range(len(rhs)):
                ascent.slope[i] -= matrix[i, j] * (reduced < 0.0)
        step = advance(ascent, len(rhs), RULE, value, target, threshold)
        if step.over:
            break
    return best_bound(ascent), taken, step.feasible


def box_lp(seed):
    random = np.random.default_rng(seed)
    cost, matrix, sense = random.normal(size=40), random.random((6, 40)), np.tile([1.0, -1.0, 0.0], 2)
    rhs, side = matrix @ random.random(40), sense != 0
    rows = -(sense[:, None] * matrix)[side], -(sense * rhs)[side], matrix[~side], rhs[~side]
    ascent = ascent_for(6)
    ascent.sense[:] = sense
    return ascent, (cost, matrix, rhs), linprog(cost, *rows, bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_nears_the_optimum_from_below_with_multipliers_of_the_right_sign(seed):
    ascent, lp, optimum = box_lp(seed)
    bound, _, _ = ascend(ascent, *lp, optimum + 0.5, np.inf, 300)
    assert optimum - 0.1 < bound <= optimum + 1e-9
    assert (ascent.best_u * ascent.sense >= 0.0).all()


def test_the_ascent_ends_once_the_bound_passes_the_threshold():
    ascent, lp, optimum = box_lp(0)
    bound, taken, _ = ascend(ascent, *lp, optimum + 0.5, optimum - 0.2, 300)
    assert bound > optimum - 0.2
    assert taken < 300


def test_the_ascent_ends_at_once_where_no_row_binds():
    ascent = ascent_for(1)
    ascent.sense[:] = -1.0
    assert ascend(ascent, np.array([-1.0, 2.0]), np.ones((1, 2)), np.array([5.0]), 9.0, np.inf, 300) == (-1.0, 1, True)
