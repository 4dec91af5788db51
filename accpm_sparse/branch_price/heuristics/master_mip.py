"""The restricted master heuristic (price and branch): the master over the known columns, solved as a MIP."""

import numpy as np

from ...core.oracle import Cuts
from ...linalg.rows import matrix_of, stack
from ...reformulation.solutions import solve_sub_mip
from ...support.arrays import Floats
from ...support.linear import Linear
from ..protocol import MasterProblem, NodePricing
from ..restricted_master import convexity_rows, master_entries


def master_model(problem: MasterProblem, columns: Cuts, integer: bool) -> Linear:
    """Over the weights of these columns, which may be `integer`, and then the static variables."""
    static, (low, high) = problem.static, problem.sides()
    entries = stack(master_entries(columns.rows, convexity_rows(problem)[columns.block]), static.entries)
    return Linear(
        cost=np.append(columns.cost, static.cost),
        matrix=matrix_of(entries, len(low)).T.tocsr(),
        row_lower=low,
        row_upper=high,
        lower=np.append(np.zeros(len(columns)), static.lower),
        upper=np.append(np.full(len(columns), np.inf), static.upper),
        integer=np.append(np.full(len(columns), integer), static.integer),
        offset=problem.offset,
    )


def solve_master_mip(pricing: NodePricing, columns: Cuts) -> Floats | None:
    """Whole weights for these columns: the best that HiGHS finds in a few nodes, short of the run's cutoff."""
    model = master_model(pricing.problem, columns, integer=True)
    found = solve_sub_mip(model, pricing.run, thorough=True)  # without a tree, this may be the last word
    pricing.charge(found.work)
    return None if found.x is None else np.rint(found.x[: len(columns)])
