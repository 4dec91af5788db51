"""A location problem without interference that costs no more than any plan of a scope. docs/telecom.md has the proof.

With g = quiet + π φ for each pair, and G the sum of g over the cells in a station's reach, the cost of power is

    Σ_j g_j noise_j + Σ_s Y_s (G_s - π_s).

A station with k cells has Y ≥ load[k]. For each cell that it reaches but does not serve it pays load[k] θ, and the
pair that does serve the cell makes up the difference between θ and its own g, in the worst case.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.jit import hot_kernel, inner_kernel
from .loads import Loads, extreme_sums, resort
from .net import CLOSED, OPEN, Area, Net, Scope

_TRACE = 0.03  # of a cell, up to which a pair's use is put down to the noise of subgradient steps
_CALM = 4.0  # π suits a full station only if it cannot receive more than this many times its least load


@hot_kernel
def relax(area: Area, scope: Scope, loads: Loads, net: Net, bold: bool) -> None:
    """Fill `net`, after `tighten`. If `bold`, the multipliers count on stations that are usually full being so."""
    _weigh_cells(area, scope, loads, bold)
    key, status, sums, fee = loads.line[0], loads.line[1], loads.line[2], loads.line[3]
    size = 0
    for i in range(len(scope.state)):
        net.opening[i], net.capacity[i], net.start[i + 1] = area.opening[i], 0, size
        if scope.state[i] == CLOSED:
            continue
        begin, end, fewest, most = area.start[i], area.start[i + 1], scope.fewest[i], scope.most[i]
        load, usual, price = loads.load[begin + i :], min(max(scope.usual[i], fewest), most), scope.price[i]
        lowest, spill = 0.0, -price
        for p in range(begin, end):
            status[p - begin] = loads.degree[area.cell[p]] * scope.alive[p]
            key[p - begin] = 0.0
            if not area.floor[area.cell[p]]:
                key[p - begin] = loads.weight[p] - loads.other[p]
                lowest += loads.other[p]
                spill += scope.harm[p]
        order = loads.order[2, begin:end]
        resort(order, key)
        extreme_sums(key, order, status, size < 0, sums)
        safe = np.inf
        for k in range(fewest, most + 1):  # where π may pass G, the highest Y counts and not the least
            fee[k] = load[k] * spill - max(k * area.loudest[i] - load[k], 0.0) * max(price - lowest - sums[k], 0.0)
            safe = min(safe, lowest + sums[k]) if k else safe
        if bold and usual == most and most * area.loudest[i] <= _CALM * load[most]:
            safe = lowest + sums[most]
        scope.price[i] = max(safe, 0.0) * (1 - 1e-9) if most else 0.0  # for the next time

        # The product of the load and the station's own g - θ is taken at the usual load, and the rest at its worst.
        for p in range(begin, end):
            key[p - begin] = 0.0 if area.floor[area.cell[p]] else loads.weight[p] - scope.harm[p]
        if fewest < most:
            order = loads.order[3, begin:end]
            resort(order, key)
            extreme_sums(key, order, status, size >= 0, sums)
            for k in range(fewest, usual):
                fee[k] += (load[k] - load[usual]) * sums[k]
            if usual < most:
                extreme_sums(key, order, status, size < 0, sums)
                for k in range(usual + 1, most + 1):
                    fee[k] += (load[k] - load[usual]) * sums[k]
        base, slope = _line_below(fee, fewest, usual, most)
        for p in range(begin, end):
            if scope.alive[p]:
                net.cell[size], net.pair[size] = area.cell[p], p
                net.cost[size] = loads.cost[p] + load[usual] * key[p - begin] + slope
                size += 1
        net.opening[i], net.capacity[i], net.start[i + 1] = area.opening[i] + base, most, size


@inner_kernel
def _weigh_cells(area: Area, scope: Scope, loads: Loads, bold: bool) -> None:
    """Fill `weight`, `other` and `cost`, and bring each θ within the range of the cell's other pairs."""
    weight, by_cell, alive, station = loads.weight, area.by_cell, scope.alive, area.station
    for j in range(len(area.noise)):
        begin, end, floor = area.first[j], area.first[j + 1], area.floor[j]
        level = max(floor, loads.level[j]) if floor else area.noise[j]
        low, second, high = np.inf, np.inf, 0.0
        for k in range(begin, end):
            p = by_cell[k]
            if alive[p]:
                g = weight[p] = area.quiet[p] + scope.price[station[p]] * area.share[p]
                loads.cost[p] = area.extra[p] + g * level
                low, second, high = min(low, g), min(second, max(low, g)), max(high, g)
        if floor:
            continue
        for k in range(begin, end):
            p = by_cell[k]
            s = station[p]
            if scope.state[s] == CLOSED:
                continue
            other = loads.other[p] = second if alive[p] and weight[p] == low and second < np.inf else low
            full = bold and scope.state[s] == OPEN and scope.usual[s] >= scope.most[s]
            harm = scope.harm[p] = high if full else min(max(scope.harm[p], other), high)
            least, most = scope.least[s], loads.load[area.start[s] + s + scope.most[s]]
            if harm > other or least > 0.0:
                for m in range(begin, end):
                    q = by_cell[m]
                    over = weight[q] - harm
                    loads.cost[q] += over * (least if over > 0.0 else most) * (m != k)


@inner_kernel
def _line_below(value: Floats, fewest: int, usual: int, most: int) -> tuple[float, float]:
    """A base and a slope that stay below `value` from `fewest` to `most`, and are as high as can be at `usual`."""
    left, right, slope = usual, usual, 0.0
    for _ in range(8):  # each turn finds a lower chord over `usual`
        if right > fewest:
            slope = -np.inf
            for k in range(fewest, min(usual + 1, right)):
                if (value[right] - value[k]) / (right - k) > slope:
                    left, slope = k, (value[right] - value[k]) / (right - k)
        if usual == most:
            break
        slope, before = np.inf, right
        for k in range(max(usual, left + 1), most + 1):
            if (value[k] - value[left]) / (k - left) < slope:
                right, slope = k, (value[k] - value[left]) / (k - left)
        if right == before:
            break
    base = np.inf
    for k in range(fewest, most + 1):
        base = min(base, value[k] - slope * k)
    return base, slope


@hot_kernel
def retune(area: Area, scope: Scope, loads: Loads, net: Net, opened: Floats, used: Floats, pace: float) -> None:
    """Move θ and the usual counts by `pace` towards what suits a fractional plan: `used` is per pair of the net.

    If a station is open but does not serve a cell for a share w of the time, the best θ is the w-quantile of the
    cell's g. This overwrites the `cost` and `other` of `loads`.
    """
    taken, wanted, weight, by_cell = loads.cost, loads.other, loads.weight, area.by_cell
    for i in range(len(scope.state)):
        begin, end, count = area.start[i], area.start[i + 1], 0.0
        for p in range(begin, end):
            taken[p] = 0.0
        if scope.state[i] == CLOSED:
            continue
        for p in range(net.start[i], net.start[i + 1]):
            taken[net.pair[p]] = used[p]
            count += used[p]
        if opened[i] > _TRACE:
            scope.usual[i] = int(count / opened[i] + 0.7)
        load, usual = loads.load[begin + i :], min(max(scope.usual[i], scope.fewest[i]), scope.most[i])
        span = load[scope.most[i]] - scope.least[i]
        part = (load[usual] - scope.least[i]) / span if span > 0.0 else 0.5
        for p in range(begin, end):
            wanted[p] = part * (opened[i] - taken[p])
    for j in range(len(area.noise)):
        begin, end, total = area.first[j], area.first[j + 1], 0.0
        for k in range(begin, end):
            total += taken[by_cell[k]]
        for k in range(begin, end):
            p = by_cell[k]
            rest = total - taken[p]
            if scope.state[area.station[p]] == CLOSED or rest <= 1e-9:
                continue
            goal, best = min(wanted[p] * total + _TRACE, rest * (1 - _TRACE)), np.inf
            for m in range(begin, end):
                q = by_cell[m]
                if m != k and taken[q] > 0.0 and weight[q] < best:
                    below = 0.0
                    for n in range(begin, end):
                        below += taken[by_cell[n]] * (n != k and weight[by_cell[n]] <= weight[q])
                    best = weight[q] if below >= goal else best
            if best < np.inf:
                scope.harm[p] += pace * (best - scope.harm[p])
