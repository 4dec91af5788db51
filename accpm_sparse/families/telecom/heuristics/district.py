"""A district of a plan, as a network of its own.

What its cells hear from outside joins their noise. The interference that it causes outside joins their pairs' costs.
"""

from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats, Ints, Mask
from ....support.jit import kernel
from ..coverage import Marks
from ..network import Network, grouped

_INSIDE = 0.3  # a closed station is a candidate if this share of its reach lies in the district


class WorkingPlan(NamedTuple):
    """A plan that is being improved."""

    pair: Ints
    served: Ints
    received: Floats  # Y
    price: Floats  # what a unit more of Y would cost, for the stations that serve


@kernel
def choose_district(
    network: Network, plan: WorkingPlan, promising: Mask, marks: Marks, seed: int, inner: int, noise: Floats
) -> Ints:
    """As many serving stations as `noise` has entries, nearest to `seed` first; then the candidates among the `inner`.

    Next is always the one that shares most cells with those so far.
    """
    affinity, count = marks.weight, len(noise)
    found, size, taken = np.zeros(40 * count + 100, np.int64), 1, 0
    found[0], affinity[seed] = seed, 1.0
    while taken < min(size, count):
        best = taken
        for k in range(taken, size):
            best = k if affinity[found[k]] > affinity[found[best]] else best
        i = found[best]
        found[best], found[taken] = found[taken], i
        for p in range(network.start[i], network.start[i + 1]):
            j = network.cell[p]
            server = network.station[plan.pair[j]]
            for k in range(network.cell_start[j], network.cell_start[j + 1]):
                s = network.station[network.by_cell[k]]
                if plan.served[s] and (server == i or server == s) and (affinity[s] or size < len(found)):
                    if not affinity[s]:
                        found[size], size = s, size + 1
                    affinity[s] += (1.0 + noise[(s + taken) % count]) / (
                        3 + taken
                    )  # early ones keep the district round
        taken += 1
    for i in found[:size]:
        affinity[i] = 0.0
    size, central = taken, 0
    for i in found[: min(inner, taken)]:
        central += plan.served[i]
        for p in range(network.start[i], network.start[i + 1]):
            j = network.cell[p]
            for k in range(network.cell_start[j], network.cell_start[j + 1] if plan.pair[j] == p else 0):
                s = network.station[network.by_cell[k]]
                if not plan.served[s] and promising[s] and (affinity[s] or size < len(found)):
                    if not affinity[s]:
                        found[size], size = s, size + 1
                    affinity[s] += 1.0
    for s in found[taken:size]:
        if affinity[s] >= _INSIDE * min(network.start[s + 1] - network.start[s], central):
            found[taken], taken = s, taken + 1
        affinity[s] = 0.0
    return found[:taken]


@kernel
def subnetwork(network: Network, plan: WorkingPlan, marks: Marks, stations: Ints) -> tuple[Network, Ints, Ints, Ints]:
    """These stations and the cells that they serve. Also each pair's and cell's number in the whole, and the plan."""
    count = size = 0
    for i in stations:
        count, size = count + plan.served[i], size + network.start[i + 1] - network.start[i]
    cells, current, noise, count = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count), 0
    for i in stations:
        marks.weight[i] = 1.0
        for p in range(network.start[i], network.start[i + 1]):
            if plan.pair[network.cell[p]] == p:
                cells[count], marks.place[network.cell[p]], count = network.cell[p], count + 1, count + 1
    for n in range(count):
        noise[n] = network.noise[cells[n]]
        for k in range(network.cell_start[cells[n]], network.cell_start[cells[n] + 1]):
            s = network.station[network.by_cell[k]]
            noise[n] += plan.received[s] * (1.0 - marks.weight[s])
    start, fixed_cost = np.zeros(len(stations) + 1, np.int64), np.zeros(len(stations))
    max_signal = np.zeros(len(stations))
    pairs, station, cell = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    power_cost, serving_cost, phi, max_level, size = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), 0
    for n in range(len(stations)):
        i, outside = stations[n], 0.0
        for p in range(network.start[i], network.start[i + 1]):
            outside += 0.0 if marks.place[network.cell[p]] else _level_price(network, plan, network.cell[p])
        for p in range(network.start[i], network.start[i + 1]):
            if marks.place[network.cell[p]]:
                pairs[size], station[size], cell[size] = p, n, marks.place[network.cell[p]] - 1
                power_cost[size] = network.power_cost[p] + outside * network.phi[p]
                serving_cost[size] = network.serving_cost[p]
                phi[size], max_level[size] = network.phi[p], network.max_level[p]
                if plan.pair[network.cell[p]] == p:
                    current[cell[size]] = size
                size += 1
        start[n + 1], fixed_cost[n] = size, network.fixed_cost[i]
        max_signal[n], marks.weight[i] = network.max_signal[i], 0.0
    for j in cells:
        marks.place[j] = 0
    cell_start, by_cell = grouped(cell[:size], count)
    part = Network(
        start=start,
        station=station[:size],
        cell=cell[:size],
        power_cost=power_cost[:size],
        serving_cost=serving_cost[:size],
        phi=phi[:size],
        max_level=max_level[:size],
        cell_start=cell_start,
        by_cell=by_cell,
        fixed_cost=fixed_cost,
        max_signal=max_signal,
        noise=noise,
        level_floor=np.zeros(count),
    )
    return part, pairs[:size], cells, current


@kernel
def apply_plan(network: Network, plan: WorkingPlan, stations: Ints, pairs: Ints, received: Floats) -> bool:
    """Give these stations these pairs and this Y. Returns whether every cell that hears them still has the power."""
    for n in range(len(stations)):
        plan.served[stations[n]], plan.received[stations[n]] = 0, received[n]
    for p in pairs:
        plan.pair[network.cell[p]] = p
        plan.served[network.station[p]] += 1
    feasible = True
    for turn in range(2):
        for i in stations:
            price = 0.0
            for j in network.cell[network.start[i] : network.start[i + 1] if plan.served[i] else 0]:
                price, level = price + _level_price(network, plan, j), network.noise[j]
                for k in range(network.cell_start[j], network.cell_start[j + 1] if turn else 0):
                    level += plan.received[network.station[network.by_cell[k]]]
                feasible &= level <= network.max_level[plan.pair[j]]
            plan.price[i] = price
    return feasible


@kernel
def _level_price(network: Network, plan: WorkingPlan, j: int) -> float:
    """What a unit more of cell j's level would cost."""
    p = plan.pair[j]
    return float(network.power_cost[p] + plan.price[network.station[p]] * network.phi[p])
