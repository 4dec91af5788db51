"""The .dec writer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...support.arrays import Ints
from ...support.linear import LINKING
from ..output import replacing


def write_dec(row_block: Ints, row_names: Sequence[str], path: Path) -> None:
    order = np.argsort(row_block, kind="stable")
    blocks, first = np.unique(row_block[order], return_index=True)
    parts = dict(zip(blocks.tolist(), np.split(np.array(row_names, object)[order], first[1:]), strict=False))
    linking = parts.pop(LINKING, ())
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(parts))]
    for number, names in enumerate(parts.values(), 1):
        lines += [f"BLOCK {number}", *names]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, "MASTERCONSS", *linking]) + "\n", encoding="utf-8")
