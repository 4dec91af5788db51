import accpm_generators
import pytest

from accpm_sparse import solve


def test_the_bound_sees_most_of_the_interference():
    loud, quiet = (accpm_generators.telecom(900, seed=1, load=load) for load in (0.12, 0))
    found = solve(loud, gap=0.01)
    harm = found.objective - quiet.check({"station": found.solution["station"]}).objective
    assert solve(loud, bound_only=True).bound - solve(quiet, bound_only=True).bound > 0.8 * harm


def test_four_hundred_cells_are_proven_optimal():
    plan = accpm_generators.telecom(400, seed=2)
    first, second = solve(plan, node_limit=20_000), solve(plan, node_limit=20_000, seed=1, threads=2)
    assert first.status == second.status == "optimal" and first.objective == pytest.approx(second.objective, rel=2e-6)


@pytest.mark.parametrize("options", [{}, {"relax": "capacity"}])
def test_a_resumed_bound_is_that_of_one_run(options, tmp_path):
    plan, options = accpm_generators.telecom(400, seed=1), options | {"bound_only": True}
    solve(plan, iteration_limit=5, trace=tmp_path / "run.h5", **options)
    resumed = solve(plan, resume=tmp_path / "run.h5", **options)
    assert (resumed.status, resumed.bound) == ("converged", pytest.approx(solve(plan, **options).bound, rel=2e-6))
