from dataclasses import replace
from functools import partial

import accpm_generators as made
import pytest
from helpers import model_optimum

from accpm_sparse import Model, solve
from accpm_sparse.branch_price import warm_start as start


@pytest.fixture
def taken(monkeypatch):
    """The starts that gave multipliers, with the LP's start out of the way."""
    names = []

    def noted(plain, *arguments):
        names.extend([plain.__name__] * ((found := plain(*arguments)) is not None))
        return found

    for plain in start._from_ascent, start._from_sample:
        monkeypatch.setattr(start, plain.__name__, partial(noted, plain))
    monkeypatch.setattr(start, "_QUICK_LP", 0)
    return names


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make, size", [(made.facility_location, 30), (made.network_design, 6)])
def test_from_subgradient_steps_the_master_reaches_the_strong_lp(make, size, seed, taken):
    linear = (model := make(size, seed=seed)).linear
    relaxed = model_optimum(Model._of(replace(linear, integer=linear.integer & False)))[1]
    result = solve(model, bound_only=True, engine="decomposition")
    assert (taken, result.status, result.bound) == (["_from_ascent"], "converged", pytest.approx(relaxed, rel=2e-6))


def test_from_a_rough_sample_the_master_reaches_the_same_bound(taken, monkeypatch):
    model, options = made.unit_commitment(40, 4), {"bound_only": True, "gap": 1e-5, "engine": "decomposition"}
    plain = solve(model, **options)
    monkeypatch.setattr(start, "_HEAVY", 0)
    sampled = solve(model, **options)
    assert taken == ["_from_sample"] and plain.status == sampled.status == "converged"
    assert sampled.bound == pytest.approx(plain.bound, rel=2e-5) and sampled.bound <= model_optimum(model)[1] + 1e-6
