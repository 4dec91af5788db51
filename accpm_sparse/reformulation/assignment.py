"""A model that is a generalized assignment problem, in any order and scaling."""

from typing import NamedTuple

import numpy as np

from ..models.gap import Gap
from ..support.arrays import Floats, Ints
from ..support.divisors import row_divisors, whole_units
from ..support.linear import LINKING, Linear


class Assignment(NamedTuple):
    gap: Gap
    variable: Ints  # of each of its pairs
    task_scale: Floats  # what each task's row was multiplied by


def assignment_in(model: Linear) -> Assignment | None:
    """Binaries, each in one row that chooses exactly one and in one capacity, which are the blocks if any are given.

    The GAP has no constant in its objective.
    """
    matrix, length = model.matrix, np.diff(model.matrix.indptr)
    if matrix.nnz != 2 * len(model.cost) or not (model.integer.all() and length.all()):
        return None
    if model.lower.any() or (model.upper < 1.0).any():
        return None
    row, is_task = np.repeat(np.arange(len(length)), length), model.row_lower == model.row_upper
    chooses, side = is_task[row], np.where(np.isfinite(model.row_upper), model.row_upper, model.row_lower)
    if (np.bincount(matrix.indices[chooses], minlength=len(model.cost)) != 1).any():
        return None
    if (np.bincount(matrix.indices) != 2).any() or not np.isfinite(side).all():
        return None
    sign = np.where(np.isfinite(model.row_upper), 1.0, -1.0)
    once = np.abs(matrix.data - side[row])[chooses] <= 1e-12 * np.abs(side[row])[chooses]
    open_ended = np.isinf(model.row_lower) | np.isinf(model.row_upper)
    if not (once.all() and open_ended[~is_task].all() and (sign[row] * matrix.data > 0.0)[~chooses].all()):
        return None
    if (sign * side < 0.0)[~is_task].any():
        return None
    if (given := model.row_block) is not None and not np.array_equal(given == LINKING, is_task):
        return None
    unit = row_divisors(matrix.indptr.astype(np.int64), matrix.data)
    if not unit[~is_task].all():
        return None
    agent, task, resource = np.zeros(len(model.cost), np.int64), np.zeros(len(model.cost), np.int64), 0.0 * model.cost
    task[matrix.indices[chooses]] = (np.cumsum(is_task) - 1)[row[chooses]]
    agent[matrix.indices[~chooses]] = (np.cumsum(~is_task) - 1)[row[~chooses]]
    resource[matrix.indices[~chooses]] = np.rint(np.abs(matrix.data[~chooses]) / unit[row[~chooses]])
    order = np.argsort(agent * len(length) + task)
    if (np.diff((agent * len(length) + task)[order]) == 0).any():
        return None
    capacity = [whole_units(limit) for limit in np.abs(side[~is_task]) / unit[~is_task]]
    gap = Gap.from_pairs(agent, task, model.cost, resource, capacity, maximize=model.maximize)
    if model.row_names:
        gap.task_names = tuple(np.array(model.row_names)[is_task].tolist())
    return Assignment(gap, order, side[is_task])
