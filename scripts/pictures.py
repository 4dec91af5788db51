"""Draws docs/images/localisation.png: the shifted cut on a convex function of two variables."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from accpm_sparse import load_trace, minimize
from accpm_sparse.trace.localisation import draw_localisation
from accpm_sparse.trace.plots import STYLE, save

ANGLES = np.random.default_rng(3).uniform(0, 2 * np.pi, 14)
SLOPES = np.stack((np.cos(ANGLES), 1.6 * np.sin(ANGLES)), axis=1)


def cone(x: Any) -> tuple[float, Any]:
    heights = SLOPES @ (x - [2.6, 1.7])
    return heights.max(), SLOPES[heights.argmax()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, rc_context(STYLE):
        minimize(cone, [9, 9], bounds=[(0, 10)] * 2, method="shifted-cut", theta=0.3, trace=Path(folder, "run.h5"))
        figure = Figure(figsize=(11, 3), dpi=100, layout="constrained")
        draw_localisation(figure, load_trace(Path(folder, "run.h5")))
        save(figure, Path(__file__).parents[1] / "docs" / "images" / "localisation.png")
