"""Power control: the least powers for an assignment, as the fixed point of the interference equations.

Measure received power in units of the noise η₀W. Cell j must be received at φ_j (1 + T_j), where T_j sums
Y_s over the stations that reach j, and Y_s sums what station s receives. 1 + T_j is the cell's *level*.
Everything goes through Y, so nothing is quadratic in the pairs.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..support.arrays import Floats, Ints

_SWEEPS = 60  # enough unless interference is within a factor 2 of what can be borne


class Radio(NamedTuple):
    station: Ints  # of each pair in reach
    cell: Ints
    share: Floats  # φ, per cell
    stations: int


def sum_over_stations(radio: Radio, per_station: Floats) -> Floats:
    """For each cell, the sum over the stations that reach it."""
    return np.bincount(radio.cell, per_station[radio.station], len(radio.share)).astype(np.float64, copy=False)


def total_received(radio: Radio, server: Ints, received: Floats) -> Floats:
    """T, when each cell is received so by its server."""
    return sum_over_stations(radio, np.bincount(server, received, radio.stations).astype(np.float64, copy=False))


def in_use(radio: Radio, server: Ints) -> Radio:
    """Without the pairs of the stations that serve nobody."""
    kept = np.flatnonzero(np.bincount(server, minlength=radio.stations)[radio.station])
    return radio._replace(station=radio.station[kept], cell=radio.cell[kept])


def least_levels(radio: Radio, server: Ints) -> Floats | None:
    """None if interference feeds on itself without limit."""
    radio, level = in_use(radio, server), np.ones(len(server))
    for _ in range(_SWEEPS):
        previous, level = level, 1.0 + total_received(radio, server, radio.share * level)
        if (level - previous <= 1e-14 * level).all():
            return level
        if level.max() > 1e100:
            return None
    return _solved(radio, server)


def _solved(radio: Radio, server: Ints) -> Floats | None:
    """(I - M) Y = Φ directly. M is non-negative, so the least powers exist exactly if Y comes out so."""
    size = radio.stations
    coupling = scipy.sparse.csc_array((radio.share[radio.cell], (server[radio.cell], radio.station)), (size, size))
    own = np.bincount(server, radio.share, size)
    try:
        total = scipy.sparse.linalg.splu(scipy.sparse.eye_array(size, format="csc") - coupling).solve(own)
    except RuntimeError:
        return None
    exists = np.isfinite(total).all() and (total >= own * (1 - 1e-9) - 1e-300).all()
    return 1.0 + sum_over_stations(radio, total) if exists else None
