"""Column generation and the master as a MIP over listed columns, against HiGHS on the whole list."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from accpm_sparse.branch_price.heuristics.master_mip import solve_master_mip
from accpm_sparse.branch_price.protocol import NO_STATIC, MasterProblem
from accpm_sparse.branch_price.restricted_master import RestrictedMaster, master_entries
from accpm_sparse.core.claim import Objective
from accpm_sparse.core.options import Options
from accpm_sparse.core.oracle import Answer, Cuts
from accpm_sparse.core.run import new_run
from accpm_sparse.linalg.rows import sparse_rows

ROWS, BLOCKS, EACH = 5, 3, 30
BLOCK, COPIES, SENSE = np.repeat(np.arange(BLOCKS), EACH), np.array([1.0, 2.0, 3.0]), np.array([0, 0, 1, 1, -1])


class Listed:
    """Each block is a list of columns, of which a node allows some."""

    unit = 1.0

    def __init__(self, seed, farkas, allowed=None, rhs=14.0):
        random = np.random.default_rng(seed)
        self.usage, self.cost = random.integers(0, 6, (len(BLOCK), ROWS)) + 0.0, random.uniform(-5, 20, len(BLOCK))
        self.allowed = np.ones(len(BLOCK), bool) if allowed is None else allowed
        self.run, self.farkas = new_run(Options(), Objective()), farkas
        self.problem = MasterProblem(np.full(ROWS, rhs), SENSE, COPIES, COPIES < 0, NO_STATIC, 7.0)
        numbers = sparse_rows(np.eye(len(BLOCK)))
        self.every = Cuts(sparse_rows(self.usage), self.cost, BLOCK, numbers)

    def generate(self, u, levels=None, own_costs=True):
        assert own_costs or self.farkas
        reduced = np.where(self.allowed, own_costs * self.cost - self.usage @ u, np.inf).reshape(BLOCKS, EACH)
        bound = own_costs * self.problem.offset + self.problem.rhs @ u + COPIES @ reduced.min(axis=1)
        return Answer(bound, self.every.take(reduced.argmin(axis=1) + EACH * np.arange(BLOCKS)))

    def allows(self, columns):
        return self.allowed[columns.points.column]

    def keys(self, columns):
        return columns.points.column + 0.0

    def same_blocks(self, other):
        return True

    def inherit(self, columns, earlier):
        return columns

    def charge(self, work):
        pass

    def rows(self):
        return LinearConstraint(np.vstack((self.usage.T, BLOCK == np.arange(BLOCKS)[:, None])), *self.problem.sides())

    def optimum(self, integer=False):
        bounds, options = Bounds(0, 9.0 * self.allowed), {"mip_rel_gap": 0}
        return milp(self.cost, constraints=self.rows(), bounds=bounds, integrality=integer, options=options).fun + 7.0


@pytest.mark.parametrize("farkas", [True, False])
@pytest.mark.parametrize("seed, width", [(0, 1e-5), (1, 1e-2), (2, 1.0), (3, 1e3)])
def test_one_warm_master_reaches_the_lp_optimum_of_node_after_node(seed, width, farkas):
    master, random = RestrictedMaster(Listed(seed, farkas), np.full(ROWS, width)), np.random.default_rng(seed)
    for rhs in (14.0, 14.0, 12.0, 16.0):
        node = Listed(seed, farkas, random.random(len(BLOCK)) < 0.7, rhs)
        master.move(node, master.multipliers)
        assert master.solve(np.inf) == "converged"
        weight = np.bincount(master.columns.points.column, master.weights(), len(BLOCK))
        assert (master.bound, node.cost @ weight + 7.0) == pytest.approx((node.optimum(),) * 2, abs=1e-6)
        assert min(side.min() for side in node.rows().residual(weight)) > -1e-7 and not weight[~node.allowed].any()


@pytest.mark.parametrize(
    "farkas, cutoff, status", [(True, np.inf, "infeasible"), (False, 1e3, "infeasible"), (False, np.inf, "stalled")]
)
def test_infeasibility_is_proven_by_farkas_pricing_or_else_by_a_cutoff(farkas, cutoff, status):
    master = RestrictedMaster(node := Listed(0, farkas, rhs=31.0), np.ones(ROWS))
    master.move(node, np.zeros(ROWS))
    assert (master.solve(cutoff), master.vertex) == (status, None)


def test_strong_branching_leaves_the_node_as_it_was():
    master = RestrictedMaster(node := Listed(1, True), np.full(ROWS, 1e3))
    master.add(node.every)
    master.move(node, np.zeros(ROWS))
    master.solve(np.inf)
    without = master.weights() < master.weights().max()
    assert master.estimate(without, NO_STATIC, 1000) == pytest.approx(Listed(1, True, without).optimum())
    assert master.solve(np.inf) == "converged" and master.vertex.value == pytest.approx(node.optimum())


def test_the_master_as_a_mip_finds_the_best_choice_of_its_columns():
    node = Listed(2, True, np.arange(len(BLOCK)) % 3 == 0)
    columns = node.every.take(np.flatnonzero(node.allowed))
    weight = solve_master_mip(node, columns)
    assert columns.cost @ weight + 7.0 == pytest.approx(node.optimum(integer=True)) and not (weight % 1).any()


def test_the_master_is_not_given_what_rounding_left_of_an_entry():
    columns = master_entries(sparse_rows(np.array([[2.0, 3e-16, -1e-6]])), np.array([3]))
    assert (columns.column.tolist(), columns.value.tolist()) == ([0, 2, 3], [2.0, -1e-6, 1.0])
