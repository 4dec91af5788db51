"""The capacitated facility location problem (CFLP), which is what remains once interference has been relaxed."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.threads import unless_stopped
from .network import Network

Out = TypeVar("Out")

_LARGE = 100_000  # pairs; a kernel on more can take seconds
DUMMY_CELLS = 32  # optional cells that share one dummy station, which is always open and serves each at its price


class FacilityLocation(NamedTuple):
    """The pairs of a station and a cell, station by station. Only the first `start[-1]` pairs count."""

    start: Ints
    cell: Ints
    cost: Floats
    fixed_cost: Floats
    capacity: Ints  # in cells
    pair: Ints  # each pair's number in the problem that this one was made from
    cells: int


def cflp_for(network: Network) -> FacilityLocation:
    """Arrays for the relaxation of any node of this network."""
    stations, pairs = len(network.fixed_cost), len(network.cell)
    start, cell, capacity, pair = (np.zeros(size, np.int64) for size in (stations + 1, pairs, stations, pairs))
    return FacilityLocation(start, cell, np.zeros(pairs), np.zeros(stations), capacity, pair, len(network.noise))


def stations_of(cflp: FacilityLocation) -> Ints:
    return np.repeat(np.arange(len(cflp.fixed_cost)), np.diff(cflp.start))


def trimmed(cflp: FacilityLocation) -> FacilityLocation:
    size = cflp.start[-1]
    return cflp._replace(cell=cflp.cell[:size], cost=cflp.cost[:size], pair=cflp.pair[:size])


def interruptibly(cflp: FacilityLocation, work: Callable[[], Out], stop: Callable[[], object]) -> Out | None:
    """Run a kernel on this problem. None if the problem is large and `stop` comes first."""
    return work() if len(cflp.cell) < _LARGE else unless_stopped(work, stop)
