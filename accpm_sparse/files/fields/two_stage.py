"""Two-stage programs from named fields (JSON, HDF5)."""

import numpy as np
import scipy.sparse

from ...models.two_stage import MATRICES, VECTORS, TwoStage, Varying, scenario_limits
from ...support.arrays import Ints
from ...support.errors import InputError
from ...support.fields import Fields, indices, need, numbers
from . import model

_SECOND = "second_"


def from_fields(fields: Fields) -> TwoStage:
    first = model.from_fields({key: value for key, value in fields.items() if not key.startswith(_SECOND)}).linear
    try:
        core = {key.removeprefix(_SECOND): value for key, value in fields.items() if key.startswith(_SECOND)}
        second = model.from_fields(core).linear
    except InputError as error:
        raise InputError(f"among the keys that begin with {_SECOND}: {error}") from None
    probability = numbers(need(fields, "probability"), "probability", (None,), least=0.0)
    if not len(probability):
        raise InputError("probability is empty, so there are no scenarios")
    shapes = {"technology": (len(second.row_lower), len(first.cost)), "recourse": second.matrix.shape}
    value = numbers(need(fields, "technology_value"), "technology_value", (None,))
    places = np.divmod(_places(fields, "technology", len(value), shapes["technology"]), len(first.cost))
    technology = scipy.sparse.csr_array((value, places), shape=shapes["technology"])
    changes = {}
    for what in (*VECTORS, *MATRICES):
        if (key := f"varying_{what}") not in fields:
            continue
        values = numbers(fields[key], key, (len(probability), None), infinite=what in VECTORS[1:])
        if what in VECTORS[1:]:
            values = scenario_limits(values, key, values.shape[1], 1 if what.endswith("upper") else -1)
        if what in MATRICES:
            at = _places(fields, key, values.shape[1], shapes[what])
        else:
            at = indices(need(fields, f"{key}_at"), f"{key}_at", values.shape[1], len(getattr(second, what)))
        if (np.diff(at) <= 0).any():
            raise InputError(f"the places of {key} should be in increasing order, and each listed once")
        changes[what] = Varying(at, values)
    problem = TwoStage._of(first, second, technology, probability, changes)
    return problem._as_sample(fields["sample"]) if isinstance(fields.get("sample"), str) else problem


def _places(fields: Fields, key: str, count: int, shape: tuple[int, int]) -> Ints:
    row, column = (
        indices(need(fields, name), name, count, size)
        for name, size in zip((f"{key}_row", f"{key}_column"), shape, strict=True)
    )
    return row * shape[1] + column
