"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel

FREE, OPEN, CLOSED = 0, 1, 2


class Area(NamedTuple):
    """An instance, or a district of one. A cell pays its pair's `extra`, and `quiet` times its level.

    A cell goes unserved by taking a station of its own kind, which is open and free, and receives nothing.
    """

    start: Ints  # of each station's pairs
    station: Ints
    cell: Ints
    quiet: Floats
    extra: Floats
    share: Floats  # φ of each pair's cell
    room: Floats  # the highest level that the pair has the power for
    first: Ints  # of each cell's entries in `by_cell`
    by_cell: Ints
    opening: Floats
    loudest: Floats  # the most that each station can receive from one cell
    noise: Floats  # each cell's level if these stations are silent
    floor: Floats  # where positive, a bound on the level that is used in place of the stations' loads


class Scope(NamedTuple):
    """A set of plans, and multipliers that suit it."""

    state: Ints
    fewest: Ints  # cells that each station serves if it is open
    most: Ints
    usual: Ints  # and the number at which its bound is tight
    alive: Mask
    least: Floats  # that each station receives
    price: Floats  # π
    harm: Floats  # θ, per pair
    u: Floats


class Net(NamedTuple):
    """A capacitated location problem, station by station. Only the first `start[-1]` pairs count."""

    start: Ints
    cell: Ints
    cost: Floats
    opening: Floats
    capacity: Ints
    pair: Ints  # the area's number for each
    cells: int


class Scopes(NamedTuple):
    """Scopes, one to a row."""

    whole: Ints
    real: Floats
    alive: Mask
    bound: Floats


def scopes_for(area: Area, count: int) -> Scopes:
    stations, pairs = len(area.opening), len(area.cell)
    whole, real = np.zeros((count, 4 * stations), np.int64), np.zeros((count, 2 * stations + pairs + len(area.noise)))
    return Scopes(whole, real, np.zeros((count, pairs), np.bool_), np.zeros(count))


@kernel
def scope_at(scopes: Scopes, row: int) -> Scope:
    whole, real, alive = scopes.whole[row], scopes.real[row], scopes.alive[row]
    s, p = len(whole) // 4, len(whole) // 2 + len(alive)
    state, fewest, most, usual = whole[:s], whole[s : 2 * s], whole[2 * s : 3 * s], whole[3 * s :]
    return Scope(state, fewest, most, usual, alive, real[:s], real[s : 2 * s], real[2 * s : p], real[p:])


def net_for(area: Area) -> Net:
    """Room for the area's relaxations."""
    stations, pairs = len(area.opening), len(area.cell)
    start, cell, capacity, pair = (np.zeros(size, np.int64) for size in (stations + 1, pairs, stations, pairs))
    return Net(start, cell, np.zeros(pairs), np.zeros(stations), capacity, pair, len(area.noise))


def stations_of(net: Net) -> Ints:
    return np.repeat(np.arange(len(net.opening)), np.diff(net.start))


def trimmed(net: Net) -> Net:
    size = net.start[-1]
    return net._replace(cell=net.cell[:size], cost=net.cost[:size], pair=net.pair[:size])


@kernel
def grouped(key: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each key's entries start, and the entries in that order."""
    first, order = np.zeros(count + 2, np.int64), np.zeros(len(key), np.int64)
    for k in key:
        first[k + 2] += 1
    for k in range(count):
        first[k + 2] += first[k + 1]
    for p in range(len(key)):
        order[first[key[p] + 1]] = p
        first[key[p] + 1] += 1
    return first[:-1], order
