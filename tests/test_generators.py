import json

import accpm_generators
import numpy as np
import pytest
from helpers import SHARED, needs_shared

from accpm_sparse import read, solve


@needs_shared
@pytest.mark.parametrize("name", ["a20200", "b10200", "c15900", "d15900", "e15900"])
def test_the_recipes_match_the_public_files(name):
    public = read(SHARED / "gap" / name)
    made = accpm_generators.gap(public.agents, public.tasks, type=name[0], seed=1)
    for part in ("cost", "resource"):
        ours, theirs = getattr(made, part), getattr(public, part)
        assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), rel=0.04)
    assert np.corrcoef(made.cost, made.resource)[0, 1] == pytest.approx(
        np.corrcoef(public.cost, public.resource)[0, 1], abs=0.06
    )
    assert made.capacity.mean() == pytest.approx(public.capacity.mean(), rel=0.12)


@pytest.mark.parametrize("kind", "abcde")
def test_gaps_are_feasible_at_any_shape(kind):
    for agents, tasks, more in (
        (1, 5, {}),
        (9, 4, {}),
        (6, 30, {"eligible": 1}),
        (8, 40, {"eligible": 3, "locality": False}),
    ):
        gap = accpm_generators.gap(agents, tasks, type=kind, seed=2, **more)
        assert solve(gap, gap=0.05).solution is not None
        assert (np.bincount(gap.task) == more.get("eligible", agents)).all()


@pytest.mark.parametrize(
    "cells, options",
    [
        (1, {}),
        (7, {"stations": 20}),
        (200, {"stations": 3}),
        (300, {"clusters": 3}),
        (150, {"reach": 4}),
        (200, {"load": 0.8, "path_loss": 3.5}),
    ],
)
def test_telecom_instances_are_feasible_and_repeat(cells, options):
    plan = accpm_generators.telecom(cells, seed=4, **options)
    assert solve(plan, gap=0.9, time_limit=30).solution is not None
    recipe = json.loads(plan.origin)
    assert getattr(accpm_generators, recipe.pop("family"))(**recipe)._fingerprint() == plan._fingerprint()
