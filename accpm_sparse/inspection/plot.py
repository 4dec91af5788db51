"""The matrix in block order."""

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..support.linear import LINKING
from ..trace.plots import STYLE, plain
from .shape import BlockMatrix

_DOTS = 400  # along each side, at most; each is wider than a pixel, so that none is lost in drawing
_COLOURS = ("white", "#1f5fa0", "#6fb1e0", "#d9622b")  # nothing, blocks in turn, what links


def raster(shape: BlockMatrix) -> np.ndarray:
    """Places in `_COLOURS`. Linking rows and variables come first, and the variables of no block last."""
    own, entries = shape.row_block != LINKING, shape.matrix.tocoo()
    blocks = np.unique(shape.row_block[own])
    last = np.where(np.isin(shape.column_block, blocks), shape.column_block, np.iinfo(np.int64).max)
    last[linking := shape.column_block == LINKING] = LINKING
    image, dots = np.zeros(np.clip(entries.shape, 1, _DOTS), np.int8), []
    for key, size, index in zip((shape.row_block, last), image.shape, (entries.row, entries.col), strict=True):
        place = np.empty(len(key), np.int64)
        place[np.argsort(key, kind="stable")] = np.arange(len(key))
        dots.append(place[index] * size // max(len(key), 1))
    colour = np.where(own, 1 + np.searchsorted(blocks, shape.row_block) % 2, 3)[entries.row]
    image[tuple(dots)] = np.where(linking[entries.col], 3, colour)
    return image


def block_figure(shapes: dict[str, BlockMatrix], name: str) -> Figure:
    """A panel for each way to decompose, `rows` or `variables`."""
    with rc_context(STYLE):
        figure = Figure(figsize=(3 + 5 * len(shapes), 6), dpi=110, layout="constrained")
        for panel, (way, shape) in zip(figure.subplots(1, len(shapes), squeeze=False)[0], shapes.items(), strict=True):
            (rows, columns), image = np.maximum(shape.matrix.shape, 1), to_rgba_array(_COLOURS)[raster(shape)]
            panel.imshow(image, aspect="auto", interpolation="nearest", extent=(0, columns, rows, 0))
            panel.set(title=f"by {way}", xlabel="variables, in block order", ylabel="rows")
            panel.spines[:].set_visible(False)  # they would hide the first row and column
            panel.locator_params(integer=True)
        figure.suptitle(plain(name[:70]))
        keys = [
            Patch(color=_COLOURS[3], label=f"linking {' and '.join(shapes)}"),
            Patch(color=_COLOURS[1], label="blocks"),
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    return figure
