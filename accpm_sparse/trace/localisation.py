"""The localisation set of a dual with two multipliers: where the cuts still allow a value of at least ρ."""

from typing import Any

import numpy as np

from ..support.arrays import Floats
from .contents import Recorded

_GRID = 260
_PANELS = 4


def is_planar(trace: Recorded) -> bool:
    return trace.queries is not None and trace.queries.shape[1] == 2 and len(trace.queries) > 2 and bool(trace.dual)


def margin(trace: Recorded, points: Floats, round_: int) -> Floats:
    """Positive at the points that are in the localisation set after that round."""
    cuts, dual, sign = trace.cuts, trace.dual, -1.0 if trace.about["sense"] == "max" else 1.0
    live = np.flatnonzero((cuts["entered"] <= round_) & ((cuts["left"] < 0) | (cuts["left"] > round_)))
    heights = cuts["cost"][live, None] - trace.cut_rows[live] @ points.T
    lowest = np.full((len(dual["copies"]) + 1, len(points)), np.inf)
    np.minimum.at(lowest, cuts["block"][live], heights)
    level = dual["constant"] + points @ dual["rhs"] + np.array(dual["copies"]) @ lowest[:-1]
    inside = ((points >= dual["lower"]) & (points <= dual["upper"])).all(axis=1) & (lowest[-1] >= 0.0)
    return np.where(inside, np.minimum(level - max(sign * trace.rounds["rho"][round_], -1e300), 1e300), -1e300)


def draw_localisation(figure: Any, trace: Recorded) -> None:
    """A few rounds side by side. Each shows the set, the earlier sets around it, and the centres so far."""
    assert trace.queries is not None
    queries = trace.queries
    distance = np.abs(queries - queries[-1]).max(axis=1)
    last = max(int(np.flatnonzero(distance >= 0.02 * distance.max())[-1]), min(_PANELS - 1, len(queries) - 2))
    last = min(last, len(queries) - 2)
    low, high = queries[: last + 2].min(axis=0), queries[: last + 2].max(axis=0)
    pad = 0.25 * (high - low) + 0.1 * (high - low).max() + 1e-12
    x, y = np.meshgrid(*np.linspace(low - pad, high + pad, _GRID).T)
    points, shown = (
        np.stack((x.ravel(), y.ravel()), axis=1),
        np.unique(np.linspace(0, last, _PANELS).round().astype(int)),
    )
    sets = {k: margin(trace, points, k).reshape(x.shape) for k in np.union1d(shown, np.arange(min(last, 12)))}
    for panel, round_ in zip(np.atleast_1d(figure.subplots(1, len(shown), sharey=True)), shown, strict=True):
        for k, values in sets.items():
            if k <= round_ and values.max() > 0.0:
                panel.contourf(x, y, values, [0.0, np.inf], colors="C0", alpha=0.55 if k == round_ else 0.08)
        panel.plot(*queries[: round_ + 2].T, ".-", color="0.25", linewidth=0.7)
        panel.plot(*queries[round_ + 1], "o", color="C1", label="next centre")
        panel.plot(*queries[-1], "*", color="C3", markersize=10, label="last centre")
        panel.set(
            title=f"Localisation set after round {round_ + 1}",
            xlabel="u₁",
            xlim=(x.min(), x.max()),
            ylim=(y.min(), y.max()),
        )
    figure.axes[0].set_ylabel("u₂")
    figure.axes[0].legend(loc="best", fontsize=8)
