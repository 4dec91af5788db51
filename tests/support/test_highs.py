"""Stopping HiGHS, also where it does not listen."""

import threading

import highspy
import numpy as np
import pytest
import scipy.sparse

from accpm_sparse import Model, solve
from accpm_sparse.pricing.highs import HighsBlock
from accpm_sparse.support.highs import Outcome, highs_for, run_highs
from accpm_sparse.support.linear import Linear


def hard():
    random = np.random.default_rng(0)
    matrix = scipy.sparse.csr_array(random.integers(1, 50, (30, 200)).astype(float))
    sides, bounds = (np.full(30, -np.inf), matrix.sum(1) // 2), (np.zeros(200), np.ones(200))
    return Linear(-1.0 * random.integers(1, 50, 200), matrix, *sides, *bounds, np.ones(200, bool))


def test_an_exception_in_stop_ends_the_run_and_is_raised():
    highs, answers = highs_for(hard()), iter([False])
    with pytest.raises(StopIteration):
        run_highs(highs, lambda: next(answers), True)
    assert highs.getModelStatus() == Outcome.kInterrupt


def test_a_block_that_runs_out_of_time_claims_no_false_bound():
    model = hard()
    block = HighsBlock(model, lambda: 0.0)
    least, _, _ = block.solve(model.cost, model.lower, model.upper, lambda: False)
    assert least <= model.cost[:60].sum() and (model.matrix[:, :60].sum(1) <= model.row_upper).all()


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("engine", ["highs", "decomposition"])
def test_a_solve_does_not_wait_for_a_highs_that_does_not_listen(monkeypatch, engine, integer):
    run, release, waited = highspy.Highs.run, threading.Event(), []

    def deaf(highs):
        if not integer or highspy.HighsVarType.kInteger in highs.getLp().integrality_:
            waited.append(False)
            waited[-1] = not release.wait(30)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", deaf)
    monkeypatch.setattr("accpm_sparse.pricing.batch.pricer.SPECIAL", [])
    monkeypatch.setattr("accpm_sparse.pricing.simplex.solver._MOST_ROWS", -1)
    monkeypatch.setattr("accpm_sparse.core.clock.Clock.remaining", lambda clock: 0.0 if waited else 60.0)
    matrix = [[2, 3, 0, 0], [0, 0, 4, 1], [1, 1, 1, 1]]
    try:
        result = solve(Model([-3, -4, -7, -2], matrix, [7, 9, 4], integer=integer, blocks=[[0], [1]]), engine=engine)
        assert result.status == "time_limit" and waited == [False] and (result.bound is None or result.bound <= -22)
    finally:
        release.set()
