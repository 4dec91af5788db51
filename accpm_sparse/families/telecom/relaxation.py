"""The relaxation of interference: a facility location problem that costs no more than any plan of a node.

docs/telecom.md has the proof. With g = q + π φ for each pair, and G the sum of g over the cells in a station's
reach, the cost of power is

    Σ_j g_j noise_j + Σ_s Y_s (G_s - π_s).

A station with k cells has Y ≥ load[k]. For each cell that it reaches but does not serve it pays load[k] θ, and the
pair that does serve the cell makes up the difference between θ and its own g, in the worst case.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.jit import hot_kernel, inner_kernel
from .facility_location import FacilityLocation
from .network import Network
from .node import CLOSED, OPEN, NodeState
from .order_statistics import extreme_sums, shell_sort, sort_optional
from .propagation import Loads

_NOISE = 0.03  # of a cell, up to which a pair's use is put down to the noise of subgradient steps
_LOAD_RATIO = 4.0  # π suits a full station only if it cannot receive more than this many times its least load


@hot_kernel
def relax(network: Network, node: NodeState, loads: Loads, cflp: FacilityLocation, assume_full: bool) -> None:
    """Fill `cflp`, after `propagate`. With `assume_full`, the multipliers are chosen for stations that stay full."""
    _weigh_cells(network, node, loads, assume_full)
    status, station_cost, size = loads.scratch[1], loads.scratch[3], 0
    for i in range(len(node.state)):
        cflp.fixed_cost[i], cflp.capacity[i], cflp.start[i + 1] = network.fixed_cost[i], 0, size
        if node.state[i] == CLOSED:
            continue
        begin, end, min_cells, max_cells = network.start[i], network.start[i + 1], node.min_cells[i], node.max_cells[i]
        load = loads.load[begin + i :]
        usual_cells, price = min(max(node.usual_cells[i], min_cells), max_cells), node.pi[i]
        cell, allowed, theta = network.cell[begin:end], node.allowed[begin:end], node.theta[begin:end]
        weight, least_other, cost = loads.weight[begin:end], loads.least_other[begin:end], loads.cost[begin:end]
        key, sums = loads.scratch[0, : len(cell)], loads.scratch[2, : max_cells + 1]
        lowest, external = 0.0, -price
        for p in range(len(cell)):
            j = np.uint64(cell[p])
            status[p], key[p] = loads.degree[j] * allowed[p], 0.0
            if not network.level_floor[j]:
                key[p] = weight[p] - least_other[p]
                lowest += least_other[p]
                external += theta[p]
        optional = loads.lists[0, : sort_optional(key, loads.order[2, begin:end], status, loads.lists)]
        extreme_sums(key, optional, status, False, sums)
        safe_pi = np.inf
        for k in range(min_cells, max_cells + 1):  # where π may pass G, the highest Y counts and not the least
            station_cost[k] = load[k] * external - max(k * network.max_signal[i] - load[k], 0.0) * max(
                price - lowest - sums[k], 0.0
            )
            safe_pi = min(safe_pi, lowest + sums[k]) if k else safe_pi
        if (
            assume_full
            and usual_cells == max_cells
            and max_cells * network.max_signal[i] <= _LOAD_RATIO * load[max_cells]
        ):
            safe_pi = lowest + sums[max_cells]
        node.pi[i] = max(safe_pi, 0.0) * (1 - 1e-9) if max_cells else 0.0  # for the next time

        # The product of the load and the station's own g - θ is taken at the usual load, and the rest at its worst.
        for p in range(len(cell)):
            key[p] = 0.0 if network.level_floor[np.uint64(cell[p])] else weight[p] - theta[p]
        if min_cells < max_cells:
            sort_optional(key, loads.order[3, begin:end], status, loads.lists)
            extreme_sums(key, optional, status, True, sums)
            for k in range(min_cells, usual_cells):
                station_cost[k] += (load[k] - load[usual_cells]) * sums[k]
            if usual_cells < max_cells:
                extreme_sums(key, optional, status, False, sums)
                for k in range(usual_cells + 1, max_cells + 1):
                    station_cost[k] += (load[k] - load[usual_cells]) * sums[k]
        base, slope = _affine_minorant(station_cost, min_cells, usual_cells, max_cells)
        usual_load, last = load[usual_cells], len(cell)
        while last and not allowed[last - 1]:
            last -= 1
        for p in range(last):  # what is not allowed is overwritten, which is quicker than a branch
            at = np.uint64(size)
            cflp.cell[at], cflp.pair[at], cflp.cost[at] = cell[p], begin + p, cost[p] + usual_load * key[p] + slope
            size += allowed[p]
        cflp.fixed_cost[i], cflp.capacity[i], cflp.start[i + 1] = network.fixed_cost[i] + base, max_cells, size


@inner_kernel
def _weigh_cells(network: Network, node: NodeState, loads: Loads, assume_full: bool) -> None:
    """Fill `weight`, `least_other` and `cost`, and bring each θ within the range of the cell's other pairs."""
    weight, allowed, options, heard = loads.weight, node.allowed, loads.lists[0], loads.lists[1]
    thetas, least, most = loads.scratch[0], loads.scratch[1], loads.scratch[2]
    for j in range(len(network.noise)):
        floor, count, stations = network.level_floor[j], 0, 0
        for k in range(network.cell_start[j], network.cell_start[j + 1]):  # two lists, without a branch
            pair = np.uint64(network.by_cell[np.uint64(k)])
            options[count] = heard[stations] = pair
            count += allowed[pair]
            stations += node.state[np.uint64(network.station[pair])] != CLOSED
        level = max(floor, loads.level[j]) if floor else network.noise[j]
        low, second, high = np.inf, np.inf, 0.0
        for k in range(count):
            p = options[k]
            g = weight[p] = network.power_cost[p] + node.pi[np.uint64(network.station[p])] * network.phi[p]
            loads.cost[p] = network.serving_cost[p] + g * level
            low, second, high = min(low, g), min(second, max(low, g)), max(high, g)
        if floor:
            continue
        second = second if second < np.inf else low
        for k in range(stations):
            p = heard[k]
            s = np.uint64(network.station[p])
            other = loads.least_other[p] = second if allowed[p] & (weight[p] == low) else low
            full = assume_full & (node.state[s] == OPEN) & (node.usual_cells[s] >= node.max_cells[s])
            thetas[k] = node.theta[p] = high if full else min(max(node.theta[p], other), high)
            least[k], most[k] = node.min_load[s], loads.load[network.start[s] + network.station[p] + node.max_cells[s]]
        for m in range(count):
            p, extra = options[m], 0.0
            for k in range(stations):
                over = weight[p] - thetas[k] if heard[k] != p else 0.0
                extra += max(over, 0.0) * least[k] + min(over, 0.0) * most[k]
            loads.cost[p] += extra


@inner_kernel
def _affine_minorant(value: Floats, min_cells: int, usual_cells: int, max_cells: int) -> tuple[float, float]:
    """The intercept and slope of a line below `value` on this range, which is as high as can be at `usual_cells`."""
    left, right, slope = usual_cells, usual_cells, 0.0
    for _ in range(8):  # each turn finds a lower chord over `usual_cells`
        if right > min_cells:
            slope = -np.inf
            for k in range(min_cells, min(usual_cells + 1, right)):
                if (value[right] - value[k]) / (right - k) > slope:
                    left, slope = k, (value[right] - value[k]) / (right - k)
        if usual_cells == max_cells:
            break
        slope, before = np.inf, right
        for k in range(max(usual_cells, left + 1), max_cells + 1):
            if (value[k] - value[left]) / (k - left) < slope:
                right, slope = k, (value[k] - value[left]) / (k - left)
        if right == before:
            break
    base = np.inf
    for k in range(min_cells, max_cells + 1):
        base = min(base, value[k] - slope * k)
    return base, slope


@hot_kernel
def update_multipliers(
    network: Network, node: NodeState, loads: Loads, cflp: FacilityLocation, opened: Floats, used: Floats, pace: float
) -> None:
    """Move θ and the usual counts by `pace` towards what suits a fractional plan: `used` is per pair of `cflp`.

    If a station is open but does not serve a cell for a share w of the time, the best θ is the w-quantile of the
    cell's g. This overwrites the `cost` and `least_other` of `loads`.
    """
    taken, wanted, weight = loads.cost, loads.least_other, loads.weight
    for i in range(len(node.state)):
        begin, end, count = network.start[i], network.start[i + 1], 0.0
        taken[begin:end] = 0.0
        if node.state[i] == CLOSED:
            continue
        for p in range(cflp.start[i], cflp.start[i + 1]):
            at = np.uint64(p)
            taken[np.uint64(cflp.pair[at])] = used[at]
            count += used[at]
        if opened[i] > _NOISE:
            node.usual_cells[i] = int(count / opened[i] + 0.7)
        load, usual_cells = loads.load[begin + i :], min(max(node.usual_cells[i], node.min_cells[i]), node.max_cells[i])
        span = load[node.max_cells[i]] - node.min_load[i]
        part = (load[usual_cells] - node.min_load[i]) / span if span > 0.0 else 0.5
        for p in range(begin, end):
            wanted[np.uint64(p)] = part * (opened[i] - taken[np.uint64(p)])
    servers, heard = loads.lists[0], loads.lists[1]
    for j in range(len(network.noise)):
        total, serving, stations = 0.0, 0, 0
        for k in range(network.cell_start[j], network.cell_start[j + 1]):  # two lists, without a branch
            pair = np.uint64(network.by_cell[np.uint64(k)])
            servers[serving] = heard[stations] = pair
            total, serving = total + taken[pair], serving + (taken[pair] > 0.0)
            stations += node.state[np.uint64(network.station[pair])] != CLOSED
        if serving > 1:
            shell_sort(servers[:serving], weight)
        for k in range(stations):
            own = heard[k]
            rest, below, quantile = total - taken[own], 0.0, np.inf
            goal = min(wanted[own] * total + _NOISE, rest * (1 - _NOISE))
            for m in range(serving):
                other = servers[m]
                below += taken[other] * (other != own)
                quantile = min(quantile, weight[other] if (other != own) & (below >= goal) else np.inf)
            if (rest > 1e-9) & (quantile < np.inf):
                node.theta[own] += pace * (quantile - node.theta[own])
