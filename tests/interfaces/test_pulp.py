import runpy

import pulp
import pytest
from helpers import ROOT

from accpm_sparse.pulp import ACCPM


def plants(sense=pulp.LpMinimize, category="Continuous"):
    """Its LP has one solution and one set of duals, which are not 0 for rows of each sense."""
    problem = pulp.LpProblem("plants", sense)
    variable = getattr(problem, "add_variable", pulp.LpVariable)
    a, b, c, d, e = (variable(name, 0, 20, category) for name in "abcde")
    problem += sense * (2 * a + 3 * b + 4 * c + 7 * d + 30 * e - 11)
    problem += 2 * a + b <= 8.5, "north hours"
    problem += a - b >= -30, "north mix"
    problem += c - 2 * d + 3 == 4, "south mix"
    problem += c + d <= 40, "south hours"
    problem += 3 * a + b + c + d + e >= 19, "demand"
    problem += b + 2 * d + e >= 1
    return problem


def rows(problem):
    return problem.constraints() if callable(problem.constraints) else list(problem.constraints.values())


def answer(problem):
    of_variables = [value for v in problem.variables() for value in (v.varValue, v.dj)]
    return [problem.objective.value(), *of_variables, *(value for c in rows(problem) for value in (c.pi, c.slack))]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("engine", ["decomposition", "highs"])
def test_an_lp_has_the_values_duals_and_slacks_of_cbc(sense, engine):
    ours, theirs, blocks = plants(sense), plants(sense), [["north hours", "north mix"], ["south_mix", "south_hours"]]
    solver, cbc = ACCPM(msg=False, blocks=blocks, engine=engine), pulp.PULP_CBC_CMD(msg=False)
    if not cbc.available():
        pytest.skip("PuLP has no CBC for this machine")
    assert ours.solve(solver) == theirs.solve(cbc) == pulp.LpStatusOptimal
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-5) and len(solver.result.multipliers) == 2
    assert solver.result.objective == pytest.approx(theirs.objective.value())


@pytest.mark.parametrize("mip", [True, False])
def test_a_mip_and_its_relaxation_agree_with_highs(mip):
    ours, theirs = plants(pulp.LpMaximize, "Integer"), plants(pulp.LpMaximize, "Integer")
    ours.solve(ACCPM(mip=mip, msg=False, blocks=[rows(ours)[:2], rows(ours)[2:4]]))
    theirs.solve(pulp.HiGHS(mip=mip, msg=False))
    assert (ours.sol_status, ours.objective.value()) == (theirs.sol_status, pytest.approx(theirs.objective.value()))
    assert (rows(ours)[0].pi is None) == mip


def test_the_lot_sizing_example_agrees_with_highs():
    if not hasattr(pulp.LpProblem, "add_variable"):
        pytest.skip("the example is written for today's PuLP")
    example = runpy.run_path(ROOT / "examples" / "pulp_model.py")
    model, cost = example["model"], example["model"].objective.value()
    assert model.sol_status == pulp.LpSolutionOptimal and model.valid(1e-6)
    assert example["solver"].result.pricing[0]["solver"] == "lot sizing"
    loose = ACCPM(msg=False, gapAbs=900, engine="decomposition")
    assert model.solve(loose) == model.sol_status == 1 and 0.1 < loose.result.objective - loose.result.bound <= 900
    model.solve(pulp.HiGHS(msg=False, gapRel=0))
    assert cost == pytest.approx(model.objective.value())


def test_infeasible_unbounded_and_without_an_objective():
    problem, solver = plants(), ACCPM(msg=False)
    problem.solve(solver)
    problem += problem.variables()[0] >= 21
    assert problem.solve(solver) == pulp.LpStatusInfeasible and problem.variables()[0].varValue is None
    problem = plants()
    problem.sense, problem.variables()[4].upBound = pulp.LpMaximize, None
    assert problem.solve(solver) == pulp.LpStatusUnbounded
    problem.objective = None
    assert problem.solve(solver) == pulp.LpStatusOptimal and problem.valid(1e-6)


def test_a_stopped_solve_and_warm_starts():
    problem, stopped = plants(category="Integer"), ACCPM(msg=False, timeLimit=0, warmStart=True)
    assert (problem.solve(stopped), problem.sol_status) == (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
    for variable, value in zip(problem.variables(), (0, 0, 1, 0, 18), strict=True):
        variable.setInitialValue(value)
    assert (problem.solve(stopped), problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
    assert problem.objective.value() == 533
    problem.variables()[4].setInitialValue(3)
    with pytest.warns(UserWarning, match="not used, since row demand"):
        assert problem.solve(stopped.copy()) == pulp.LpStatusNotSolved
    problem.variables()[4].setInitialValue(18)
    seen = []
    problem.solve(ACCPM(msg=False, warmStart=True, callback=lambda progress: seen.append(progress.objective)))
    assert next(filter(None, seen)) >= 533 > problem.objective.value()


def test_what_cannot_be_honoured_is_refused():
    with pytest.raises(TypeError, match="timelimit"):
        ACCPM(timelimit=3)
    problem = plants()
    with pytest.raises(pulp.PulpSolverError, match="'east'"):
        problem.solve(ACCPM(blocks=[["east"]]))
    problem.sos1["pair"] = dict.fromkeys(problem.variables()[:2], 1)
    with pytest.raises(pulp.PulpSolverError, match="ordered sets"):
        problem.solve(ACCPM())
