"""The ranges of a model's numbers, and what in them is likely to cause trouble."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..models.model import Model
from ..models.two_stage import TwoStage
from ..support.arrays import Floats, Mask

_BIG_M = 1e5  # within a row; HiGHS's tolerance on integrality then lets a closed switch leak
_WIDE = 1e9  # a range that leaves fewer digits than the tolerances need
_TINY = 1e-9  # most solvers drop such an entry
_HUGE = 1e9  # rounding at this size approaches the tolerance of 1e-6
_RANGES = {"technology": "matrix", "recourse": "matrix", "cost": "costs", "lower": "bounds", "upper": "bounds"}
_RANGES |= {"row_lower": "sides", "row_upper": "sides"}


def span(*arrays: Floats) -> list[float] | None:
    """The least and largest magnitude, leaving out zeros and infinities."""
    sizes = np.abs(np.concatenate(arrays))
    sizes = sizes[(sizes > 0.0) & (sizes < np.inf)]
    return [float(sizes.min()), float(sizes.max())] if len(sizes) else None


def model_ranges(model: Model) -> dict[str, list[float] | None]:
    linear = model.linear
    return {
        "matrix": span(linear.matrix.data),
        "costs": span(linear.cost),
        "bounds": span(linear.lower, linear.upper),
        "sides": span(linear.row_lower, linear.row_upper),
    }


def program_ranges(program: TwoStage) -> dict[str, list[float] | None]:
    """Over all scenarios, with the costs unweighted."""
    stages = [model_ranges(Model._of(stage)) for stage in (program.first, program.second)]
    stages.append({"matrix": span(program.technology.data)})
    stages += [{_RANGES[what]: span(each.values.ravel())} for what, each in program.varying.items()]
    return {name: span(np.array([end for each in stages for end in each.get(name) or ()])) for name in stages[0]}


def wide_ranges(ranges: dict[str, list[float] | None]) -> Iterator[str]:
    for name, known in ranges.items():
        if known and known[1] > _WIDE * known[0] and name not in ("bounds", "sides"):
            yield f"{name}: magnitudes run from {known[0]:.3g} to {known[1]:.3g}; choose units that bring them closer"


def model_warnings(model: Model, unbounded: Mask) -> Iterator[str]:
    """`unbounded` marks the integer variables for which presolve found no finite range."""
    linear, matrix = model.linear, model.linear.matrix
    size, used = np.abs(matrix.data), np.diff(matrix.indptr) > 0
    least, switch = np.full(len(used), np.inf), np.zeros(len(used))
    if matrix.nnz:
        least[used] = np.minimum.reduceat(size, matrix.indptr[:-1][used])
        switch[used] = np.maximum.reduceat(size * linear.integer[matrix.indices], matrix.indptr[:-1][used])
    unused = np.bincount(matrix.indices, minlength=len(linear.cost)) == 0
    for marked, of_rows, trouble in (
        (switch > _BIG_M * least, True, f"a big M, over {_BIG_M:g} times the row's least entry, weakens the bound"),
        (least <= _TINY, True, f"an entry of at most {_TINY:g} is kept here, and dropped by most solvers"),
        (_huge(linear.row_lower, linear.row_upper), True, f"a side of {_HUGE:g} or more leaves few digits to check"),
        (_huge(linear.lower, linear.upper), False, f"a bound of {_HUGE:g} or more is better left out, or tightened"),
        (unbounded, False, "an integer without finite bounds can make the tree endless"),
        (~used, True, "a row without entries may be a typing error"),
        (unused, False, "a variable in no row may be a typing error"),
    ):
        if marked.any():
            yield f"{trouble}: " + (
                counted(marked, "row", model.row_names) if of_rows else counted(marked, "variable", model.names)
            )


def counted(marked: Mask, noun: str, names: Sequence[str] | None) -> str:
    """Such as "row cap_3 and 11 more"."""
    first, more = int(np.argmax(marked)), int(marked.sum()) - 1
    return f"{noun} {names[first] if names else first}" + f" and {more:,} more" * bool(more)


def _huge(lower: Floats, upper: Floats) -> Mask:
    sizes = np.abs([lower, upper])
    return np.asarray(((sizes >= _HUGE) & (sizes < np.inf)).any(axis=0))
