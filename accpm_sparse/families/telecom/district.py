"""A district of a plan as a problem of its own, compiled.

What its cells hear from outside joins their noise. The harm that its stations do outside joins their pairs' costs.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel
from .net import Area, grouped

_INSIDE = 0.3  # a closed station is a candidate if this share of its reach lies in the district


class Standing(NamedTuple):
    """A plan that is being improved."""

    pair: Ints
    served: Ints
    received: Floats  # Y
    price: Floats  # what a unit more of Y would cost, for the stations that serve


class Marks(NamedTuple):
    """Room that is all zero between uses, so that the work is in proportion to the district."""

    station: Floats
    cell: Ints


@kernel
def grow(area: Area, plan: Standing, hopeful: Mask, marks: Marks, seed: int, inner: int, noise: Floats) -> Ints:
    """As many serving stations as `noise` has entries, nearest to `seed` first; then the candidates among the `inner`.

    Next is always the one that shares most cells with those so far.
    """
    pull, count = marks.station, len(noise)
    found, size, taken = np.zeros(40 * count + 100, np.int64), 1, 0
    found[0], pull[seed] = seed, 1.0
    while taken < min(size, count):
        best = taken
        for k in range(taken, size):
            best = k if pull[found[k]] > pull[found[best]] else best
        i = found[best]
        found[best], found[taken] = found[taken], i
        for p in range(area.start[i], area.start[i + 1]):
            j = area.cell[p]
            server = area.station[plan.pair[j]]
            for k in range(area.first[j], area.first[j + 1]):
                s = area.station[area.by_cell[k]]
                if plan.served[s] and (server == i or server == s) and (pull[s] or size < len(found)):
                    if not pull[s]:
                        found[size], size = s, size + 1
                    pull[s] += (1.0 + noise[(s + taken) % count]) / (3 + taken)  # early ones keep the district round
        taken += 1
    for i in found[:size]:
        pull[i] = 0.0
    size, central = taken, 0
    for i in found[: min(inner, taken)]:
        central += plan.served[i]
        for p in range(area.start[i], area.start[i + 1]):
            j = area.cell[p]
            for k in range(area.first[j], area.first[j + 1] if plan.pair[j] == p else 0):
                s = area.station[area.by_cell[k]]
                if not plan.served[s] and hopeful[s] and (pull[s] or size < len(found)):
                    if not pull[s]:
                        found[size], size = s, size + 1
                    pull[s] += 1.0
    for s in found[taken:size]:
        if pull[s] >= _INSIDE * min(area.start[s + 1] - area.start[s], central):
            found[taken], taken = s, taken + 1
        pull[s] = 0.0
    return found[:taken]


@kernel
def cut_out(area: Area, plan: Standing, marks: Marks, stations: Ints) -> tuple[Area, Ints, Ints, Ints]:
    """These stations and the cells that they serve. Also the whole's number for each pair and cell, and the plan."""
    count = size = 0
    for i in stations:
        count, size = count + plan.served[i], size + area.start[i + 1] - area.start[i]
    cells, held, noise, count = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count), 0
    for i in stations:
        marks.station[i] = 1.0
        for p in range(area.start[i], area.start[i + 1]):
            if plan.pair[area.cell[p]] == p:
                cells[count], marks.cell[area.cell[p]], count = area.cell[p], count + 1, count + 1
    for n in range(count):
        noise[n] = area.noise[cells[n]]
        for k in range(area.first[cells[n]], area.first[cells[n] + 1]):
            s = area.station[area.by_cell[k]]
            noise[n] += plan.received[s] * (1.0 - marks.station[s])
    start, opening, loudest = np.zeros(len(stations) + 1, np.int64), np.zeros(len(stations)), np.zeros(len(stations))
    pairs, station, cell = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    quiet, extra, share, room, size = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), 0
    for n in range(len(stations)):
        i, outside = stations[n], 0.0
        for p in range(area.start[i], area.start[i + 1]):
            outside += 0.0 if marks.cell[area.cell[p]] else _weight(area, plan, area.cell[p])
        for p in range(area.start[i], area.start[i + 1]):
            if marks.cell[area.cell[p]]:
                pairs[size], station[size], cell[size] = p, n, marks.cell[area.cell[p]] - 1
                quiet[size], extra[size] = area.quiet[p] + outside * area.share[p], area.extra[p]
                share[size], room[size] = area.share[p], area.room[p]
                if plan.pair[area.cell[p]] == p:
                    held[cell[size]] = size
                size += 1
        start[n + 1], opening[n], loudest[n], marks.station[i] = size, area.opening[i], area.loudest[i], 0.0
    for j in cells:
        marks.cell[j] = 0
    first, by_cell = grouped(cell[:size], count)
    part = Area(
        start, station[:size], cell[:size], quiet[:size], extra[:size], share[:size], room[:size], first, by_cell,
        opening, loudest, noise, np.zeros(count),
    )  # fmt: skip
    return part, pairs[:size], cells, held


@kernel
def adopt(area: Area, plan: Standing, stations: Ints, pairs: Ints, received: Floats) -> bool:
    """Give these stations these pairs and this Y. Returns whether every cell that hears them still has the power."""
    for n in range(len(stations)):
        plan.served[stations[n]], plan.received[stations[n]] = 0, received[n]
    for p in pairs:
        plan.pair[area.cell[p]] = p
        plan.served[area.station[p]] += 1
    bearable = True
    for turn in range(2):
        for i in stations:
            price = 0.0
            for j in area.cell[area.start[i] : area.start[i + 1] if plan.served[i] else 0]:
                price, level = price + _weight(area, plan, j), area.noise[j]
                for k in range(area.first[j], area.first[j + 1] if turn else 0):
                    level += plan.received[area.station[area.by_cell[k]]]
                bearable &= level <= area.room[plan.pair[j]]
            plan.price[i] = price
    return bearable


@kernel
def _weight(area: Area, plan: Standing, j: int) -> float:
    p = plan.pair[j]
    return float(area.quiet[p] + plan.price[area.station[p]] * area.share[p])
