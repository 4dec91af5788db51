"""The restricted master heuristic (price and branch): the master over the known columns, solved as a MIP."""

import numpy as np

from ...core.oracle import Cuts
from ...linalg.rows import matrix_of, stack
from ...reformulation.solutions import solve_sub_mip
from ...support.arrays import Mask
from ...support.linear import Linear
from ..protocol import MasterProblem, NodePricing
from ..restricted_master import Vertex, convexity_rows, master_entries


def master_model(problem: MasterProblem, columns: Cuts, integer: Mask) -> Linear:
    """Over the weights of these columns, of which some are `integer`, and then the static variables."""
    static, (low, high) = problem.static, problem.sides()
    entries = stack(master_entries(columns.rows, convexity_rows(problem)[columns.block]), static.entries)
    return Linear(
        cost=np.append(columns.cost, static.cost),
        matrix=matrix_of(entries, len(low)).T.tocsr(),
        row_lower=low,
        row_upper=high,
        lower=np.append(np.zeros(len(columns)), static.lower),
        upper=np.append(np.full(len(columns), np.inf), static.upper),
        integer=np.append(integer, static.integer),
        offset=problem.offset,
    )


def solve_master_mip(pricing: NodePricing, columns: Cuts, integer: Mask, thorough: bool = False) -> Vertex | None:
    """The best choice of these columns that HiGHS finds in a few nodes, if it beats the run's best solution."""
    found = solve_sub_mip(model := master_model(pricing.problem, columns, integer), pricing.run, thorough)
    pricing.charge(found.work)
    if found.x is None:
        return None
    x = np.where(model.integer, np.rint(found.x), found.x)
    return Vertex(np.maximum(x[: len(columns)], 0.0), x[len(columns) :], float(model.cost @ x) + model.offset)
