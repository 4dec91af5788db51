"""The cutting-plane loop at a MIP's root: inequalities join the linking rows while they raise the bound."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from ...core.events import Branching
from ...core.oracle import Cuts
from ...core.status import Status
from ...linalg.rows import matrix_of, sparse_rows
from ...reformulation.structure import Structure
from ...support.arrays import Ints
from ..node import NodeSolution, NodeSolver
from ..pricing import Pricing
from ..restricted_master import RestrictedMaster
from .separation import Inequalities, Separator

_ROUNDS = 20
_NEW, _FEWEST = 0.5, 10  # inequalities that a round may add: per linking row, and in any case
_PRECISION = 0.1  # of the gap that was asked for: each round is solved to this, and is weak if it gains less
_FADED = 0.01  # of the gain so far; a round that adds less is weak too
_PATIENCE, _PROMISING = 4, 1e-4  # weak rounds in a row, once the bound has risen by this share; half as many before
_WORTH = 1e-5  # of the bound; a smaller gain does not pay for a longer master at every node
_TIGHT = 1e-4  # slack of an inequality that stays though it has no multiplier


def tightened(solver: NodeSolver, root: NodeSolution) -> tuple[NodeSolver, NodeSolution] | None:
    """A master with the inequalities that bind, and its root. None if they do not pay."""
    plain, run = solver.blocks.structure, solver.blocks.run
    size, first, scale = len(plain.rhs), root.bound, run.objective.scale(root.bound)
    # A user's function may count on the costs that the model's own rows can give it.
    if not size or not _is_solved(root) or solver.blocks.own or solver.blocks.centred:
        return None
    separate, weak = Separator(plain), 0
    width = float(np.median(solver.width * abs(plain.link).max(axis=1).toarray().ravel()))
    for _ in range(_ROUNDS):
        assert root.x is not None
        if not len((found := separate(root.x, max(int(_NEW * size), _FEWEST))).side):
            break
        longer, higher = _relinked(solver, root, _binding(root, size), found, width)
        if higher.bound < np.inf:
            run.record.raise_bound(min(higher.bound, run.record.limit()))
            run.record.emit(Branching(run.record.bound, 0, 1, run.record.limit()))
        if not _is_solved(higher):
            break
        solver, root, gain = longer, higher, higher.bound - root.bound
        weak = 0 if gain > max(_PRECISION * run.options.gap * scale, _FADED * (root.bound - first)) else weak + 1
        if weak >= (_PATIENCE if root.bound - first > _PROMISING * scale else _PATIENCE / 2) or run.record.closed():
            break
    if root.bound - first <= _WORTH * scale:
        return None
    if len(kept := _binding(root, size)) < len(root.multipliers) and not run.record.closed():
        shorter, same = _relinked(solver, root, kept, Inequalities(plain.link[:0], np.zeros(0)), width)
        if _is_solved(same):
            return shorter, same
    return solver, root


def _is_solved(root: NodeSolution) -> bool:
    return root.status is Status.CONVERGED and root.x is not None


def _binding(root: NodeSolution, size: int) -> Ints:
    """The model's `size` linking rows, and the inequalities that still matter."""
    structure = root.pricing.structure
    tight = (root.multipliers != 0.0) | (structure.link @ root.x > structure.rhs - _TIGHT)
    return np.flatnonzero(tight | (np.arange(len(tight)) < size))


def _relinked(
    solver: NodeSolver, root: NodeSolution, kept: Ints, new: Inequalities, width: float
) -> tuple[NodeSolver, NodeSolution]:
    """The root again, with these of its linking rows and the new ones."""
    count, run, earlier = len(new.side), solver.blocks.run, solver.restricted
    if earlier.pricing is not root.pricing:  # it has been to other nodes, whose identical blocks have other leaders
        earlier.move(root.pricing, root.multipliers)
    structure = _with_rows(solver.blocks.structure, kept, new)
    pricing = Pricing(solver.blocks.linked_by(structure), structure.whole.lower, structure.whole.upper)
    widths, u = (
        np.append(solver.width[kept], np.full(count, width)),
        np.append(root.multipliers[kept], np.zeros(count)),
    )
    solver = NodeSolver(RestrictedMaster(pricing, widths), widths)
    solver.restricted.add(_in_rows_of(structure, earlier.usable()))
    return solver, solver(pricing.lower, pricing.upper, u, run.record.cutoff(), _PRECISION * run.options.gap)


def _with_rows(structure: Structure, kept: Ints, new: Inequalities) -> Structure:
    link, count = scipy.sparse.vstack((structure.link[kept], new.rows), format="csr"), len(new.side)
    link.sort_indices()
    return replace(
        structure,
        link=link,
        by_variable=link.T.tocsr(),
        link_row=np.append(structure.link_row[kept], np.full(count, -1)),
        rhs=np.append(structure.rhs[kept], new.side),
        sense=np.append(structure.sense[kept], np.full(count, -1)),
    )


def _in_rows_of(structure: Structure, cuts: Cuts) -> Cuts:
    assert cuts.points is not None
    usage = matrix_of(cuts.points, len(structure.block)) @ structure.by_variable
    return replace(cuts, rows=sparse_rows(usage.sorted_indices()))
