import accpm_generators
import pytest
import scipy.optimize

from accpm_sparse import solve


def by_highs(model):
    lp = model.linear
    rows = scipy.optimize.LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    options = {"mip_rel_gap": 0}
    return scipy.optimize.milp(
        lp.cost, constraints=rows, integrality=lp.integer, bounds=(lp.lower, lp.upper), options=options
    ).fun


@pytest.mark.parametrize("solver, threads", [("cholmod", 1), ("cg-diagonal", 1), ("cg-amg", 1), ("cg-amg", 2)])
@pytest.mark.parametrize("side, dimensions", [(8, 3), (22, 2)])
def test_the_bound_of_a_flow_is_its_optimum(side, dimensions, solver, threads, no_fall_back, monkeypatch):
    monkeypatch.setattr("accpm_sparse.support.threads._WORTH_A_THREAD", 1000)
    model = accpm_generators.flow(side, dimensions, seed=2)
    result, optimum = solve(model, bound_only=True, linear_solver=solver, threads=threads), by_highs(model)
    assert result.status == "converged" and result.linear_solver.startswith(solver)
    assert optimum * (1 - 1e-6) <= result.bound <= optimum * (1 + 1e-12)
    assert result.oracle_calls <= 20 and result.newton_steps <= 40


@pytest.mark.parametrize("fixed_charges", [False, True])
def test_a_flow_is_solved(fixed_charges):
    model = accpm_generators.flow(3, fixed_charges=fixed_charges, seed=1)
    result = solve(model, engine="decomposition")
    assert result.status == "optimal" and result.objective == pytest.approx(by_highs(model), rel=1e-6)
