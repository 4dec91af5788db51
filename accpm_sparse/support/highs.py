"""Calling HiGHS so that its thresholds are out of the way, it stops when asked, and no error is lost."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from .linear import Linear

Outcome = highspy.HighsModelStatus
# By default HiGHS drops entries up to 1e-9, refuses those from 1e15, and reads 1e20 as infinite.
_LARGE = 1e15
WIDE = {"large_matrix_value": 1e100, "infinite_bound": 1e100, "infinite_cost": 1e100}
_SMALL, SMALLEST = 1e-9, 1e-12  # the second is as far as it goes; its MIP solver also takes this for its epsilon
_LONG_LP = 20_000  # nonzeros; a smaller LP ends before anyone could miss it, and asking at each pivot slows it


class Refusal(ArithmeticError):
    """HiGHS did not take the data as given, so nothing that it says about them counts."""


def checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise Refusal


def highs_for(model: Linear, **options: Any) -> Any:
    """A silent HiGHS instance that holds `model`. An option that this version lacks is left out."""
    highs = highspy.Highs()
    numbers = np.abs(np.concatenate((model.cost, model.lower, model.upper, model.row_lower, model.row_upper)))
    if max(numbers[numbers < np.inf].max(initial=0.0), np.abs(model.matrix.data).max(initial=0.0)) >= _LARGE:
        options = WIDE | options
    if (np.abs(model.matrix.data) <= _SMALL).any():
        options = {"small_matrix_value": SMALLEST, **options}
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    matrix = model.matrix.tocsc()
    sense = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    sizes = matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise), int(sense), model.offset
    vectors = model.cost, model.lower, model.upper, model.row_lower, model.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    checked(highs.passModel(*sizes, *vectors, *entries, model.integer.astype(np.int32)))
    return highs


def stoppable(model: Linear) -> dict[str, Any]:
    """Options without which strong branching can follow a ray of integers for ever, deaf to every interrupt."""
    return {"mip_pscost_minreliable": 0} if model.unbounded_integers().any() else {}


def run_highs(highs: Any, stop: Callable[[], object], integer: bool) -> Outcome:
    """Solve until `stop`. Asking it is also what lets Python notice a Ctrl-C."""
    hooks = [highs.cbMipInterrupt] if integer else []
    if highs.getNumNz() > _LONG_LP:
        hooks += [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]

    def ask(event: Any) -> None:
        event.interrupt(bool(stop()))

    for hook in hooks:
        hook.subscribe(ask)
    try:
        failed = highs.run() == highspy.HighsStatus.kError
    finally:
        for hook in hooks:
            hook.unsubscribe(ask)
    return Outcome.kSolveError if failed else highs.getModelStatus()
