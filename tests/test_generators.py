import itertools
import json
import subprocess
import sys

import accpm_generators
import numpy as np
import pytest
from helpers import ROOT, SHARED, needs_shared
from scipy.optimize import Bounds, LinearConstraint, milp

from accpm_sparse import InputError, Model, read, solve
from accpm_sparse.cli.main import main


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


def by_highs(model, integer=True):
    model = model.linear
    rows, bounds = LinearConstraint(model.matrix, model.row_lower, model.row_upper), Bounds(model.lower, model.upper)
    return milp(model.cost, constraints=rows, bounds=bounds, integrality=model.integer & integer)


@pytest.mark.parametrize(
    "command, blocks",
    [
        ("lot-sizing --items 3 --periods 5", 3),
        ("lot-sizing --items 1 --periods 1", 1),
        ("facility-location --customers 8", 4),
        ("facility-location --customers 9 --sites 3 --single", 3),
        ("p-median --points 10", 10),
        ("bin-packing --bins 2", 6),
        ("colouring --vertices 6 --density 0.4 --colours 4", 4),
        ("network-design --nodes 3", 6),
        ("network-design --nodes 6 --arcs 17 --commodities 3", 17),
        ("flow --side 2 --dimensions 3 --fixed-charges", 24),
        ("storage --homes 3 --hours 24", 3),
        ("unit-commitment --units 3 --hours 12", 3),
        ("unit-commitment --units 1 --hours 1", 1),
    ],
)
def test_block_models_are_feasible_separable_and_repeat(command, blocks, tmp_path):
    assert main(["generate", *command.split(), "--seed", "3", "-o", str(tmp_path / "a.json")]) == 0
    model = read(tmp_path / "a.json")
    recipe = json.loads(model.origin)
    generator = getattr(accpm_generators, recipe.pop("family"))
    assert (
        generator(**recipe)._fingerprint() == model._fingerprint() != generator(**recipe | {"seed": 4})._fingerprint()
    )
    entries = model.linear.matrix.tocoo()
    block = model.linear.row_block[entries.row]
    homes = np.unique(np.column_stack((entries.col, block))[block >= 0], axis=0)
    assert len(set(homes[:, 0])) == len(homes) and len(set(homes[:, 1])) == blocks
    assert model.check({"values": by_highs(model).x}).feasible


def test_known_optima():
    assert by_highs(accpm_generators.bin_packing(3, seed=1)).fun == pytest.approx(3)
    assert [round(by_highs(accpm_generators.colouring(4, density)).fun) for density in (0, 1)] == [1, 4]
    model = accpm_generators.p_median(5, 1, seed=2)
    assert by_highs(model).fun == pytest.approx(model.linear.cost[5:].reshape(5, 5).sum(1).min())


def test_a_networks_arcs_are_distinct():
    model = accpm_generators.network_design(5, 20, 1).linear
    ends = model.matrix[model.row_block < 0][:, ~model.integer].toarray()
    assert sorted(zip(ends.argmax(0), ends.argmin(0), strict=True)) == list(itertools.permutations(range(5), 2))


@pytest.mark.parametrize(
    "family, arguments, cause",
    [
        ("lot_sizing", (0,), "items must be a whole number"),
        ("p_median", (4, 5), "medians is 5 of 4"),
        ("p_median", (10**6,), "the limit is"),
        ("colouring", (5, 1.5), "density"),
        ("network_design", (4, 13), "room for 12"),
    ],
)
def test_bad_arguments_are_named(family, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(accpm_generators, family)(*arguments)


def test_a_pglib_instance_worked_by_hand(tmp_path):
    """The unit has been off for 1 hour of its 2, so wind alone serves hour 1. A hot start in hour 2 costs 7."""
    unit = {"must_run": 0, "power_output_minimum": 10, "power_output_maximum": 50, "power_output_t0": 0}
    unit |= {f"ramp_{kind}_limit": 20 for kind in ("up", "down", "startup", "shutdown")}
    unit |= {"time_up_minimum": 1, "time_down_minimum": 2, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 1}
    unit["startup"] = [{"lag": 2, "cost": 7}, {"lag": 3, "cost": 90}]
    unit["piecewise_production"] = [{"mw": 10, "cost": 100}, {"mw": 30, "cost": 140}, {"mw": 50, "cost": 240}]
    wind = {"power_output_minimum": [0, 0, 0], "power_output_maximum": [5, 15, 0]}
    data = {"time_periods": 3, "demand": [5, 25, 35], "reserves": [0, 0, 0], "thermal_generators": {"coal": unit}}
    (tmp_path / "uc.json").write_text(json.dumps(data | {"renewable_generators": {"wind": wind}}))
    subprocess.run([sys.executable, ROOT / "scripts" / "pglib_uc.py", "uc.json", "uc.lp"], cwd=tmp_path, check=True)
    # It must make 15 in hour 2 to reach 35 in hour 3.
    assert by_highs(read(tmp_path / "uc.lp")).fun == pytest.approx(7 + 110 + 165)


@pytest.mark.parametrize(
    "command",
    [
        "two-stage --scenarios 1 --sites 1 --customers 1",
        "two-stage --scenarios 6 --sites 5 --customers 7 --integer",
        "capacity-expansion --hours 2 --regions 1",
        "capacity-expansion --hours 30",
    ],
)
def test_models_tied_by_variables_build_something_and_repeat(command, tmp_path):
    assert main(["generate", *command.split(), "--seed", "3", "-o", str(tmp_path / "a.h5")]) == 0
    problem = read(tmp_path / "a.h5")
    recipe = json.loads(problem.origin)
    generator = getattr(accpm_generators, recipe.pop("family"))
    assert generator(**recipe)._fingerprint() == problem._fingerprint()
    assert generator(**recipe | {"seed": 4})._fingerprint() != problem._fingerprint()
    model = Model._of(problem._linear())
    x = by_highs(model).x
    assert model.check({"values": x}).feasible
    assert x[[name.startswith(("capacity", "build")) for name in model.names]].sum() > 1


def test_more_scenarios_extend_the_same_program():
    few, many = (accpm_generators.two_stage(count) for count in (3, 5))
    assert (few.first.cost == many.first.cost).all()
    assert (few.by_scenario("row_lower") == many.by_scenario("row_lower")[:3]).all()
