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
from .order_statistics import extreme_sums, shell_sort
from .propagation import Loads

_NOISE = 0.03  # of a cell, up to which a pair's use is put down to the noise of subgradient steps
_LOAD_RATIO = 4.0  # π suits a full station only if it cannot receive more than this many times its least load


@hot_kernel
def relax(network: Network, node: NodeState, loads: Loads, cflp: FacilityLocation, assume_full: bool) -> None:
    """Fill `cflp`, after `propagate`. With `assume_full`, the multipliers are chosen for stations that stay full."""
    _weigh_cells(network, node, loads, assume_full)
    key, status, sums, station_cost = loads.scratch[0], loads.scratch[1], loads.scratch[2], loads.scratch[3]
    size = 0
    for i in range(len(node.state)):
        cflp.fixed_cost[i], cflp.capacity[i], cflp.start[i + 1] = network.fixed_cost[i], 0, size
        if node.state[i] == CLOSED:
            continue
        begin, end, min_cells, max_cells = network.start[i], network.start[i + 1], node.min_cells[i], node.max_cells[i]
        load = loads.load[begin + i :]
        usual_cells, price = min(max(node.usual_cells[i], min_cells), max_cells), node.pi[i]
        lowest, external = 0.0, -price
        for p in range(begin, end):
            status[p - begin] = loads.degree[network.cell[p]] * node.allowed[p]
            key[p - begin] = 0.0
            if not network.level_floor[network.cell[p]]:
                key[p - begin] = loads.weight[p] - loads.least_other[p]
                lowest += loads.least_other[p]
                external += node.theta[p]
        order = loads.order[2, begin:end]
        shell_sort(order, key)
        extreme_sums(key, order, status, False, sums)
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
        for p in range(begin, end):
            key[p - begin] = 0.0 if network.level_floor[network.cell[p]] else loads.weight[p] - node.theta[p]
        if min_cells < max_cells:
            order = loads.order[3, begin:end]
            shell_sort(order, key)
            extreme_sums(key, order, status, True, sums)
            for k in range(min_cells, usual_cells):
                station_cost[k] += (load[k] - load[usual_cells]) * sums[k]
            if usual_cells < max_cells:
                extreme_sums(key, order, status, False, sums)
                for k in range(usual_cells + 1, max_cells + 1):
                    station_cost[k] += (load[k] - load[usual_cells]) * sums[k]
        base, slope = _affine_minorant(station_cost, min_cells, usual_cells, max_cells)
        for p in range(begin, end):
            if node.allowed[p]:
                cflp.cell[size], cflp.pair[size] = network.cell[p], p
                cflp.cost[size] = loads.cost[p] + load[usual_cells] * key[p - begin] + slope
                size += 1
        cflp.fixed_cost[i], cflp.capacity[i], cflp.start[i + 1] = network.fixed_cost[i] + base, max_cells, size


@inner_kernel
def _weigh_cells(network: Network, node: NodeState, loads: Loads, assume_full: bool) -> None:
    """Fill `weight`, `least_other` and `cost`, and bring each θ within the range of the cell's other pairs."""
    weight, by_cell, allowed, station = loads.weight, network.by_cell, node.allowed, network.station
    for j in range(len(network.noise)):
        begin, end, floor = network.cell_start[j], network.cell_start[j + 1], network.level_floor[j]
        level = max(floor, loads.level[j]) if floor else network.noise[j]
        low, second, high = np.inf, np.inf, 0.0
        for k in range(begin, end):
            p = by_cell[k]
            if allowed[p]:
                g = weight[p] = network.power_cost[p] + node.pi[station[p]] * network.phi[p]
                loads.cost[p] = network.serving_cost[p] + g * level
                low, second, high = min(low, g), min(second, max(low, g)), max(high, g)
        if floor:
            continue
        for k in range(begin, end):
            p = by_cell[k]
            s = station[p]
            if node.state[s] == CLOSED:
                continue
            other = loads.least_other[p] = second if allowed[p] and weight[p] == low and second < np.inf else low
            full = assume_full and node.state[s] == OPEN and node.usual_cells[s] >= node.max_cells[s]
            theta = node.theta[p] = high if full else min(max(node.theta[p], other), high)
            least, most = node.min_load[s], loads.load[network.start[s] + s + node.max_cells[s]]
            if theta > other or least > 0.0:
                for m in range(begin, end):
                    q = by_cell[m]
                    over = weight[q] - theta
                    loads.cost[q] += over * (least if over > 0.0 else most) * (m != k)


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
    taken, wanted, weight, by_cell = loads.cost, loads.least_other, loads.weight, network.by_cell
    for i in range(len(node.state)):
        begin, end, count = network.start[i], network.start[i + 1], 0.0
        for p in range(begin, end):
            taken[p] = 0.0
        if node.state[i] == CLOSED:
            continue
        for p in range(cflp.start[i], cflp.start[i + 1]):
            taken[cflp.pair[p]] = used[p]
            count += used[p]
        if opened[i] > _NOISE:
            node.usual_cells[i] = int(count / opened[i] + 0.7)
        load, usual_cells = loads.load[begin + i :], min(max(node.usual_cells[i], node.min_cells[i]), node.max_cells[i])
        span = load[node.max_cells[i]] - node.min_load[i]
        part = (load[usual_cells] - node.min_load[i]) / span if span > 0.0 else 0.5
        for p in range(begin, end):
            wanted[p] = part * (opened[i] - taken[p])
    for j in range(len(network.noise)):
        begin, end, total = network.cell_start[j], network.cell_start[j + 1], 0.0
        for k in range(begin, end):
            total += taken[by_cell[k]]
        for k in range(begin, end):
            p = by_cell[k]
            rest = total - taken[p]
            if node.state[network.station[p]] == CLOSED or rest <= 1e-9:
                continue
            goal, best = min(wanted[p] * total + _NOISE, rest * (1 - _NOISE)), np.inf
            for m in range(begin, end):
                q = by_cell[m]
                if m != k and taken[q] > 0.0 and weight[q] < best:
                    below = 0.0
                    for n in range(begin, end):
                        below += taken[by_cell[n]] * (n != k and weight[by_cell[n]] <= weight[q])
                    best = weight[q] if below >= goal else best
            if best < np.inf:
                node.theta[p] += pace * (best - node.theta[p])
