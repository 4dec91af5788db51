import runpy

import pyomo.environ as pyo
import pytest
from helpers import ROOT
from pyomo.gdp import Disjunction

import accpm_sparse.pyomo  # noqa: F401
from accpm_sparse import InputError
from accpm_sparse.interfaces.pyomo_model import translated


def plants(sense=pyo.minimize, domain=pyo.NonNegativeReals):
    """Its LP has one solution and one set of duals."""
    m = pyo.ConcreteModel()
    m.plant = pyo.Block([0, 1])
    north, south = m.plant.values()
    north.x, south.x = (pyo.Var([0, 1], within=domain, bounds=(0, 20)) for _ in range(2))
    m.bought, m.gift, m.unused = pyo.Var(within=domain), pyo.Var(), pyo.Var()
    m.gift.fix(2)
    m.need = pyo.Param(initialize=21, mutable=True)
    north.hours = pyo.Constraint(expr=(1, 2 * north.x[0] + north.x[1], 8.5))
    north.off = pyo.Constraint(expr=north.x[0] <= 0)
    north.off.deactivate()
    south.mix = pyo.Constraint(expr=south.x[0] - 2 * south.x[1] + 3 == 4)
    m.demand = pyo.Constraint(expr=3 * north.x[0] + north.x[1] + sum(south.x.values()) + m.bought + m.gift >= m.need)
    cost = 2 * north.x[0] + 3 * north.x[1] + 4 * south.x[0] + 7 * south.x[1] + 30 * m.bought + m.gift**2 - 11
    m.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    return m


def solve(model, **settings):
    return pyo.SolverFactory("accpm").solve(model, **settings)


def named(model):
    values = {v.name: v.value for v in model.component_data_objects(pyo.Var) if v.value is not None}
    return values | {f"{s.name} {key.name}": value for s in (model.dual, model.rc) for key, value in s.items()}


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("engine", ["decomposition", "highs"])
def test_an_lp_has_the_values_duals_and_bounds_of_highs(sense, engine):
    ours, theirs = plants(sense), plants(sense)
    for model in (ours, theirs):
        model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    ours.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    truth, results = pyo.SolverFactory("appsi_highs").solve(theirs), solve(ours, options={"engine": engine})
    pyo.assert_optimal_termination(results)
    expected = {key: value for key, value in named(theirs).items() if key != "rc gift"}
    assert named(ours) == pytest.approx(expected, abs=1e-5) and ours.unused.stale and not ours.bought.stale
    assert results.problem.lower_bound == pytest.approx(truth.problem.lower_bound) == results.problem.upper_bound
    assert list(ours.slack.values()) == pytest.approx([0, 0, 0], abs=1e-5)


def test_the_lot_sizing_example_agrees_with_highs():
    example = runpy.run_path(ROOT / "examples" / "pyomo_model.py")
    model, cost = example["model"], example["model"].cost()
    assert pyo.check_optimal_termination(example["results"])
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    assert cost == pytest.approx(model.cost())


def linking(model, blocks=None):
    ours = translated(model, blocks)
    row_block = ours.model.linear.row_block
    return (
        None if row_block is None else [c.local_name for c, k in zip(ours.constraints, row_block, strict=True) if k < 0]
    )


def test_blocks_are_the_decomposition():
    model = plants()
    assert linking(model) == linking(model, model.plant) == ["demand"] and linking(model, "detect") is None
    assert linking(model, [model.plant[1]]) == ["demand", "hours"]
    model.plant[0].across = pyo.Constraint(expr=model.plant[0].x[0] <= model.plant[1].x[0])
    outer = pyo.ConcreteModel()
    outer.inner = model
    assert linking(outer) == ["demand", "across"]
    model.plant[1].deactivate()
    assert linking(model) is None
    with pytest.raises(InputError, match="Blocks of this model"):
        linking(model, [plants().plant])


def test_limits_starts_and_loading_later():
    model, solver = plants(pyo.maximize, pyo.NonNegativeIntegers), pyo.SolverFactory("accpm")
    results = solver.solve(model, timelimit=0)
    assert (results.solver.status, results.solver.termination_condition) == ("aborted", "maxTimeLimit")
    for variable, value in zip([*model.plant[:].x[:], model.bought], (1, 0, 1, 0, 15), strict=True):
        variable.value = value
    solver.options["time_limit"] = 0
    assert solver.solve(model, warmstart=True).problem.lower_bound == model.cost() == -449
    results = solver.solve(model, options={"time_limit": 60, "mip_rel_gap": 0}, load_solutions=False)
    assert model.cost() == -449 and solver.options["time_limit"] == 0
    model.solutions.load_from(results)
    found = model.cost()
    pyo.SolverFactory("appsi_highs").solve(model)
    assert found == pytest.approx(model.cost()) == results.problem.upper_bound == solver.result.bound


def test_infeasible_unbounded_and_all_fixed():
    model = plants()
    model.cost.sense = pyo.maximize
    assert solve(model).solver.termination_condition == pyo.TerminationCondition.unbounded
    for variable, value in zip([*model.plant[:].x[:], model.bought], (1, 0, 1, 0, 15), strict=True):
        variable.fix(value)
    assert solve(model).problem.upper_bound == 449
    model.need = 22
    results = solve(model)
    assert results.solver.termination_condition == "infeasible" and "demand" in results.solver.termination_message


def test_a_disjunction_is_refused_until_it_is_transformed():
    model = plants()
    model.bought.setub(50)
    model.either = Disjunction(expr=[[model.plant[0].x[0] <= 1], [model.bought >= 2]])
    with pytest.raises(InputError, match="either.* is a Disjunct"):
        solve(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    found = solve(model).problem.upper_bound
    assert found == pytest.approx(pyo.SolverFactory("appsi_highs").solve(model).problem.upper_bound)


@pytest.mark.parametrize(
    "extra, cause",
    [
        (lambda m: pyo.Constraint(expr=m.bought**2 <= 4), "extra is not linear"),
        (lambda m: pyo.SOSConstraint(var=m.plant[0].x, sos=1), "extra is a SOSConstraint"),
        (lambda m: pyo.Objective(expr=m.bought), "both active"),
    ],
)
def test_what_cannot_be_honoured_is_refused(extra, cause):
    model = plants()
    with pytest.raises(InputError, match="no option 'seconds'"):
        solve(model, options={"seconds": 1})
    model.extra = extra(model)
    with pytest.raises(InputError, match=cause):
        solve(model)
    with pytest.raises(InputError, match="abstract"):
        solve(pyo.AbstractModel())


def test_a_block_is_solved_alone_and_gets_its_values_and_duals():
    model = plants()
    north = model.plant[0]
    north.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    north.gain = pyo.Objective(expr=3 * north.x[0] + north.x[1], sense=pyo.maximize)
    later = solve(north, load_solutions=False)
    assert north.x[0].value is None
    pyo.assert_optimal_termination(solve(north))
    assert (north.x[0].value, north.dual[north.hours]) == pytest.approx((4.25, 1.5)) and model.bought.value is None
    north.x[0].value = 0
    model.solutions.load_from(later)
    assert north.x[0].value == pytest.approx(4.25)
    north.deactivate()
    with pytest.raises(InputError, match="deactivated"):
        solve(north)


def test_the_usual_keywords(tmp_path, capsys):
    model = plants()
    results = solve(model, logfile=tmp_path / "log", report_timing=True, keepfiles=True, symbolic_solver_labels=True)
    assert "optimal after" in (tmp_path / "log").read_text() and "required for solver" in capsys.readouterr().out
    assert results.problem.upper_bound == pytest.approx(model.cost())
    stopped = solve(model, options={"time_limit": 60}, options_string="MIPGap=0.01 TimeLimit=0")
    assert stopped.solver.termination_condition == "maxTimeLimit"
    with pytest.raises(TypeError, match="no keyword 'teee'"):
        solve(model, teee=True)


def test_variables_that_scenario_blocks_share_are_linking():
    m = pyo.ConcreteModel()
    m.buy, m.spent = pyo.Var(within=pyo.NonNegativeReals), pyo.Var()
    m.bill = pyo.Constraint(expr=m.spent == m.buy)
    m.scenario = pyo.Block([10, 20, 30, 40])
    for demand, block in m.scenario.items():
        block.sell = pyo.Var(bounds=(0, demand))
        block.stock = pyo.Constraint(expr=block.sell <= m.buy)
    m.cost = pyo.Objective(expr=m.spent - sum(0.75 * block.sell for block in m.scenario.values()))
    model = translated(m, None).model
    assert {model.names[j] for j in model.linear.linking_variables} == {"buy", "spent"}
    assert translated(m, "detect").model.linear.linking_variables is None
    assert translated(plants(), None).model.linear.linking_variables is None
    solve(m)
    assert (m.buy.value, pyo.value(m.cost)) == pytest.approx((30, -37.5), rel=1e-4)
