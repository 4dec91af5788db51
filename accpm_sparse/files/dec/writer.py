"""The .dec writer."""

from pathlib import Path

import numpy as np

from ...support.linear import LINKING, Linear
from ..output import replacing


def write_dec(model: Linear, path: Path) -> None:
    """The model has blocks, and names that a .dec can hold."""
    row_block, row_names = model.row_block, model.row_names or ()
    assert row_block is not None
    order = np.argsort(row_block, kind="stable")
    blocks, first = np.unique(row_block[order], return_index=True)
    parts = dict(zip(blocks.tolist(), np.split(np.array(row_names, object)[order], first[1:]), strict=False))
    linking = parts.pop(LINKING, ())
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(parts))]
    for number, names in enumerate(parts.values(), 1):
        lines += [f"BLOCK {number}", *names]
    lines += ["MASTERCONSS", *linking]
    if model.linking_variables is not None:
        lines += ["LINKINGVARS", *np.array(model.names, object)[model.linking_variables]]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
