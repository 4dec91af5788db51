"""Turns of HiGHS within branch and price."""

import accpm_generators as generators
import pytest
from helpers import model_optimum

from accpm_sparse import solve
from accpm_sparse.families.general import turns


@pytest.fixture
def one_turn(monkeypatch):
    """After the third round of pricing, whatever the clock says."""
    rounds = iter(range(10**9))
    monkeypatch.setattr("accpm_sparse.families.general.handover._GRACE", 1e6)
    monkeypatch.setattr(turns.Turns, "is_due", lambda self: next(rounds) == 2)


def test_highs_may_end_the_run_in_its_turn(one_turn, monkeypatch):
    monkeypatch.setattr(turns, "_SHORTEST", 1e6)
    result = solve(model := generators.lot_sizing(4, 5))
    assert (result.status, result.engine) == ("optimal", "highs") and "for a turn" in result.notices[-1]
    assert result.objective == pytest.approx(model_optimum(model)[1], rel=2e-6) and result.rounds <= 3


def test_the_search_goes_on_where_it_stood_after_a_turn_that_highs_loses(one_turn, monkeypatch):
    def idle(solutions, why, has_lost):
        while not has_lost():
            pass

    monkeypatch.setattr(turns, "_SHORTEST", 0.0)
    monkeypatch.setattr(turns, "_BACKOFF", 1e9)
    monkeypatch.setattr(turns, "hand_over", idle)
    result, alone = solve(model := generators.lot_sizing(4, 5)), solve(model, engine="decomposition")
    assert "not ahead" in result.notices[-1] and result.status == "optimal"
    assert (result.objective, result.oracle_calls, result.nodes) == (alone.objective, alone.oracle_calls, alone.nodes)
