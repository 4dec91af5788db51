import functools

import accpm_generators
import pytest

from accpm_sparse import solve
from accpm_sparse.support.highs import Outcome, highs_for, run_highs


@functools.cache
def flow_and_optimum(*shape, **keywords):
    model = accpm_generators.flow(*shape, **keywords)
    highs = highs_for(model.linear, mip_rel_gap=0.0)
    assert run_highs(highs, bool, False) == Outcome.kOptimal
    return model, highs.getObjectiveValue()


@pytest.mark.parametrize("solver, threads", [("cholmod", 1), ("cg-diagonal", 1), ("cg-amg", 1), ("cg-amg", 2)])
@pytest.mark.parametrize("side, dimensions", [(8, 3), (22, 2)])
def test_the_bound_of_a_flow_is_its_optimum(side, dimensions, solver, threads, no_fall_back, monkeypatch):
    monkeypatch.setattr("accpm_sparse.support.threads._WORTH_A_THREAD", 1000)
    model, optimum = flow_and_optimum(side, dimensions, seed=2)
    result = solve(model, bound_only=True, linear_solver=solver, threads=threads)
    assert result.status == "converged" and result.linear_solver.startswith(solver)
    assert optimum * (1 - 1e-6) <= result.bound <= optimum * (1 + 1e-12)
    assert result.oracle_calls <= 20 and result.newton_steps <= 40


@pytest.mark.parametrize("fixed_charges", [False, True])
def test_a_flow_is_solved(fixed_charges):
    model, optimum = flow_and_optimum(3, fixed_charges=fixed_charges, seed=1)
    result = solve(model, engine="decomposition")
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6)
