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
_COLOURS = ("white", "#1f5fa0", "#6fb1e0", "#d9622b")  # nothing, blocks in turn, linking rows


def raster(shape: BlockMatrix) -> np.ndarray:
    """Places in `_COLOURS`. Linking rows come first, and the variables of no block last."""
    own, entries = shape.row_block != LINKING, shape.matrix.tocoo()
    blocks = np.unique(shape.row_block[own])
    last = np.where(np.isin(shape.column_block, blocks), shape.column_block, np.iinfo(np.int64).max)
    image, dots = np.zeros(np.clip(entries.shape, 1, _DOTS), np.int8), []
    for key, size, index in zip((shape.row_block, last), image.shape, (entries.row, entries.col), strict=True):
        place = np.empty(len(key), np.int64)
        place[np.argsort(key, kind="stable")] = np.arange(len(key))
        dots.append(place[index] * size // max(len(key), 1))
    image[tuple(dots)] = np.where(own, 1 + np.searchsorted(blocks, shape.row_block) % 2, 3)[entries.row]
    return image


def block_figure(shape: BlockMatrix, name: str) -> Figure:
    rows, columns = (max(size, 1) for size in shape.matrix.shape)
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 6), dpi=110, layout="constrained")
        panel, image = figure.subplots(), to_rgba_array(_COLOURS)[raster(shape)]
        panel.imshow(image, aspect="auto", interpolation="nearest", extent=(0, columns, rows, 0))
        panel.set(title=plain(name[:70]), xlabel="variables, in block order", ylabel="rows")
        panel.spines[:].set_visible(False)  # they would hide the first row and column
        panel.locator_params(integer=True)
        keys = [Patch(color=_COLOURS[3], label="linking rows"), Patch(color=_COLOURS[1], label="blocks")]
        figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    return figure
