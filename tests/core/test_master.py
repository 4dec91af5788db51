"""The master, its pool and its certificate, on duals whose blocks are lists of points. HiGHS solves the same LP."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from accpm_sparse.core.claim import Objective
from accpm_sparse.core.events import Round
from accpm_sparse.core.master import Master
from accpm_sparse.core.options import Options
from accpm_sparse.core.oracle import Answer, Cuts, Dual
from accpm_sparse.core.run import new_run
from accpm_sparse.linalg.rows import matrix_of, sparse_rows

BLOCKS, POINTS, ROWS = 6, 30, 8


class Listed:
    """Covering rows, which the mean point of each block meets."""

    def __init__(self, seed, scale=1.0, side=1.0):
        random = np.random.default_rng(seed)
        self.usage = random.uniform(0, 3, (BLOCKS, POINTS, ROWS)) * (random.random((BLOCKS, POINTS, ROWS)) < 0.5)
        self.cost = scale * (self.usage.sum(2) + random.uniform(0, 4, (BLOCKS, POINTS)))
        copies, zeros = random.integers(1, 4, BLOCKS) + 0.0, np.zeros(ROWS)
        self.dual = Dual(side * copies @ self.usage.mean(1), copies, zeros, zeros + scale, lower=zeros)

    def __call__(self, u):
        every, reduced = np.arange(BLOCKS), self.cost - self.usage @ u
        best = reduced.argmin(1)
        cuts = Cuts(sparse_rows(csr_array(self.usage[every, best])), self.cost[every, best], every)
        return Answer(float(self.dual.rhs @ u + self.dual.copies @ reduced.min(1)), cuts)

    def optimum(self):
        convexity, size = np.kron(np.eye(BLOCKS), np.ones(POINTS)), self.cost.max()
        cover = -self.usage.reshape(-1, ROWS).T, -self.dual.rhs
        return size * linprog(self.cost.ravel() / size, *cover, convexity, self.dual.copies).fun


def master_of(problem, cuts=None, **options):
    run = new_run(Options(bound_only=True, **options), Objective(unit=1e-2 * problem.cost.min()))
    return Master(problem.dual, problem, run, cuts=cuts), run


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_a_converged_bound_is_the_lp_optimum_and_its_weights_are_a_solution(seed, scale):
    problem = Listed(seed, scale)
    master, optimum = master_of(problem)[0], problem.optimum()
    assert master.solve(1e-7) == "converged"
    assert optimum * (1 - 1e-7) <= master.bound <= optimum * (1 + 1e-10)
    assert problem(master.multipliers).bound == pytest.approx(master.bound, rel=1e-10)
    cuts, weight = master.primal.cuts, master.primal.weight * (master.primal.cuts.block >= 0)
    assert np.bincount(cuts.block + 1, weight)[1:] == pytest.approx(problem.dual.copies)
    assert (weight @ matrix_of(cuts.rows, ROWS) >= problem.dual.rhs * (1 - 1e-5)).all()


def test_every_round_asks_within_the_bounds_keeps_the_best_value_and_adds_only_new_cuts():
    problem, rounds, in_play = Listed(0), [], {}
    master, run = master_of(problem)
    run.record.observers.append(lambda event, progress: rounds.append(event) if isinstance(event, Round) else None)
    master.solve(1e-8)
    assert [each.rho for each in rounds] == pytest.approx(np.maximum.accumulate([each.value for each in rounds]))
    assert min(each.query.min() for each in rounds) >= 0.0 and len(rounds) == run.clock.oracle_calls
    entered = 0
    for each in rounds:
        in_play = {serial: cost for serial, cost in in_play.items() if serial not in each.dropped}
        assert not set(each.added.cost) & set(in_play.values())
        in_play |= dict(enumerate(each.added.cost, entered))
        entered += len(each.added)
    assert len(in_play) == run.record.root.cuts


def test_an_unbounded_dual_passes_any_cutoff():
    problem = Listed(1, side=5.0)
    master, _ = master_of(problem)
    assert master.solve(1e-6, cutoff=problem.dual.copies @ problem.cost.max(1)) == "infeasible"


def test_a_stopped_master_has_a_valid_bound_and_a_looser_one_carries_on():
    problem = Listed(2)
    stopped, _ = master_of(problem, iteration_limit=3)
    assert stopped.solve(1e-8) == "iteration_limit" and stopped.rounds == 3 and stopped.bound < problem.optimum()
    master, _ = master_of(problem)
    assert master.solve(1e-2) == master.solve(1e-8) == "converged"
    assert master.bound == pytest.approx(problem.optimum(), rel=1e-8)


def test_inherited_cuts_save_rounds():
    problem = Listed(3)
    first, _ = master_of(problem)
    first.solve(1e-7)
    second, _ = master_of(problem, first.columns())
    assert second.solve(1e-7) == "converged" and second.rounds < first.rounds
    assert second.bound == pytest.approx(problem.optimum(), rel=1e-7)
