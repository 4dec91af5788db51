"""A linear or mixed-integer model from named fields."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from ...models.base import maximizing
from ...models.model import Model
from ...support.fields import Fields, indices, need, numbers, refuse_typos


def from_fields(fields: Fields) -> Model:
    refuse_typos(fields, ("sense", "integer", "offset", "lower", "upper", "linking_variables"))
    cost = numbers(need(fields, "c"), "c", (None,))
    shared = {key: fields[key] for key in ("lower", "upper", "integer", "offset", "row_names") if key in fields}
    shared |= {"maximize": maximizing(fields.get("sense", "min")), "names": fields.get("variable_names")}
    shared["linking_variables"] = fields.get("linking_variables")
    if "entry_value" in fields:
        upper = numbers(need(fields, "row_upper"), "row_upper", (None,), infinite=True)
        value = numbers(fields["entry_value"], "entry_value", (None,))
        row = indices(need(fields, "entry_row"), "entry_row", len(value), len(upper))
        column = indices(need(fields, "entry_column"), "entry_column", len(value), len(cost))
        matrix = scipy.sparse.csr_array((value, (row, column)), shape=(len(upper), len(cost)))
        model = Model(cost, matrix, upper, row_lower=need(fields, "row_lower"), **shared)
        if "row_block" in fields:
            row_block = indices(fields["row_block"], "row_block", len(upper), 2**31, least=-1)
            model.linear = replace(model.linear, row_block=row_block)
        return model
    linking = numbers(need(fields, "A"), "A", (None, len(cost)))
    sides = [numbers(need(fields, "b"), "b", (len(linking),))]
    if "D" not in fields and "d" not in fields:
        return Model(cost, linking, sides[0], **shared)
    own = numbers(need(fields, "D"), "D", (None, len(cost)))
    sides.append(numbers(need(fields, "d"), "d", (len(own),)))
    return Model(
        cost, np.vstack((linking, own)), np.concatenate(sides), blocks=[len(linking) + np.arange(len(own))], **shared
    )
