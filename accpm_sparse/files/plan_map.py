"""A map of a plan."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..models.telecom import Telecom
from ..support.arrays import Solution
from .output import replacing

_MOST_LINES = 30_000  # beyond this the colours alone say who serves whom


def draw_plan(plan: Telecom, solution: Solution, title: str, path: Path) -> None:
    assert plan.cell_xy is not None and plan.station_xy is not None
    server, built = solution["station"], solution["built"]
    colour = colormaps["tab20"](np.random.default_rng(0).integers(20, size=plan.stations))[server]
    served = server >= 0
    figure = Figure(figsize=(9, 9.4), dpi=110 if plan.cells < 5000 else 200, layout="constrained")
    axes, size = figure.subplots(), min(60.0, 1e5 / plan.cells)
    if plan.cells <= _MOST_LINES:
        segments = np.stack((plan.cell_xy, plan.station_xy[server]), axis=1)[served]
        axes.add_collection(LineCollection(list(segments), colors=colour[served], linewidths=min(1.0, size**0.5 / 8)))
    cells, idle, used = plan.cell_xy[served], np.delete(plan.station_xy, built, 0), plan.station_xy[built]
    axes.scatter(cells[:, 0], cells[:, 1], size, colour[served], linewidths=0, label="cell")
    if not served.all():
        left = plan.cell_xy[~served]
        axes.scatter(
            left[:, 0], left[:, 1], size, "white", edgecolors="red", linewidths=size**0.5 / 8, label="unserved"
        )
    axes.scatter(idle[:, 0], idle[:, 1], size, "0.45", marker="x", linewidths=size**0.5 / 8, label="not built")
    axes.scatter(used[:, 0], used[:, 1], 3 * size, "black", marker="^", linewidths=0, label="built", zorder=3)
    axes.set_aspect("equal")
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, markerscale=(30 / size) ** 0.5, frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary)
