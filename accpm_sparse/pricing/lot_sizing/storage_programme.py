"""Storage, by dynamic programming on a convex piecewise-linear value function.

The least cost of leaving a period with a given level is convex and piecewise linear. Its pieces are the unused parts
of the sources so far, in order of cost. The level's lower limit uses up the cheapest, and its upper limit discards the
dearest. The costs at which that happens give each period a price, and the prices prove the bound.

A cycle is opened at a seam: a link whose two ends are set free, one buying at the price at which the other sells.
The cycle is solved once the ends agree. Where the level rests on a limit, they do so for a whole range of prices.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, kernel
from ..protocol import Query, Reply
from ..records import Records, record
from .recognition import ROUNDING, Chains

SLACK = 1e-10  # relative: by how much a level may miss its limits, and the bound the point's cost
EPSILON = 1e-15  # relative: what a level's own rounding can hide
PRICE_RANGE = 1e3  # at prices this far above every cost, what is taken for rounding may be a cost
SEAM_MOVES = 3  # sweeps that try another seam, before the price of one is searched for
MOST_SWEEPS = 60  # enough to bracket a price over many powers of ten, and then to find it

ARC = record(unit="f8", low="f8", high="f8", flow="f8", factor="f8", column="i8")
# A period's arcs end at `end`, the last of them being its link. Its price lies between `floor` and `ceiling`.
PERIOD = record(demand="f8", floor="f8", ceiling="f8", price="f8", end="i8")


class Seams(NamedTuple):
    """Per block, from its last solution: the period that follows the seam, and the price of a unit that enters it."""

    period: Ints
    price: Floats


class Workspace(NamedTuple):
    """One thread's arrays, for one block at a time, from its seam on. Arc 0 brings the first level."""

    arcs: Records
    periods: Records
    slope: Floats  # of the pieces, less the links' unit costs so far
    length: Floats
    owner: Ints
    bracket: Floats  # the flows at a price that is too low, and at one that is too high


def workspace_for(periods: int, arcs: int) -> Workspace:
    pieces = np.empty(arcs + 3), np.empty(arcs + 3), np.empty(arcs + 3, np.int64)
    return Workspace(np.empty(arcs + 2, ARC), np.empty(periods, PERIOD), *pieces, np.empty((2, arcs + 2)))


@kernel
def price_storage(chains: Chains, blocks: Ints, query: Query, reply: Reply, workspace: Workspace, seams: Seams) -> None:
    """Leaves in `reply.work` the number of sweeps. A block that is infeasible or unbounded is passed on."""
    for k in blocks:
        least, reply.work[k] = _solve(chains, k, query, reply.x, workspace, seams)
        if least == -np.inf:
            seams.price[k] = 0.0
        reply.least[k], reply.found[k] = least if least > -np.inf else np.nan, least > -np.inf


@hot_kernel
def _solve(chains: Chains, k: int, query: Query, x: Floats, workspace: Workspace, seams: Seams) -> tuple[float, int]:
    count, gain = chains.first[k + 1] - chains.first[k], chains.gain[k]
    seam, price, sweeps = seams.period[k], seams.price[k], 0
    while True:
        _load(chains, k, seam, query, workspace)
        agreed, excess = _sweep(workspace, count, gain, price)
        sweeps += 1
        if excess == np.inf:
            return -np.inf, sweeps
        if gain == 0.0:
            break
        step, seam_price = _best_seam(workspace, count, gain, agreed)
        seams.period[k] = (seam + step) % count
        seams.price[k] = seam_price / gain if seam + step >= count else seam_price
        if agreed:
            break
        if sweeps == SEAM_MOVES:
            sweeps += _search_price(workspace, count, gain, price)
            break
        seam, price = seams.period[k], seams.price[k]
    return _certify(workspace, count, gain, query, x), sweeps


@hot_kernel
def _load(chains: Chains, k: int, seam: int, query: Query, workspace: Workspace) -> None:
    """Flows past the chain's end are in the units of those before it."""
    arcs, first, count = chains.arcs, chains.first[k], chains.first[k + 1] - chains.first[k]
    used, scale, t = 1, 1.0, first + seam
    for step in range(count):
        if t == first + count:
            t, scale = first, 1.0 / chains.gain[k]
        for a in range(np.uint64(chains.slot[2 * t]), np.uint64(chains.slot[2 * t + 2])):
            arc, j, factor = workspace.arcs[np.uint64(used)], arcs.column[a], scale * arcs.factor[a]
            if j >= 0:
                ends = factor * query.lower[np.uint64(j)], factor * query.upper[np.uint64(j)]
                arc.unit = query.cost[np.uint64(j)] / factor
            else:
                ends, arc.unit = (factor * arcs.low[a], factor * arcs.high[a]), 0.0
            arc.low, arc.high, arc.factor, arc.column = min(ends[0], ends[1]), max(ends[0], ends[1]), factor, j
            used += 1
        if chains.slot[2 * t + 1] == chains.slot[2 * t + 2]:  # a line ends in a link that carries nothing
            arc = workspace.arcs[used]
            arc.unit, arc.low, arc.high, arc.column = 0.0, 0.0, 0.0, -1
            arc.factor, used = workspace.arcs[workspace.periods[step - 1].end - 1].factor, used + 1
        workspace.periods[step].demand, workspace.periods[step].end, t = scale * chains.demand[t], used, t + 1
    entry, last, gain = workspace.arcs[0], workspace.arcs[used - 1], chains.gain[k]
    entry.low, entry.high = gain * last.low, gain * last.high


@hot_kernel
def _big_m(workspace: Workspace, count: int) -> float:
    """A stand-in for infinity: twice what any flow can be at a vertex of an open chain."""
    total = 0.0
    for t in range(count):
        total += abs(workspace.periods[t].demand)
    for a in range(workspace.periods[count - 1].end):
        for limit in (workspace.arcs[a].low, workspace.arcs[a].high):
            total += abs(limit) if abs(limit) < np.inf else 0.0
    return 2.0 * total if total > 0.0 else 1.0


@hot_kernel
def _sweep(workspace: Workspace, count: int, gain: float, price: float) -> tuple[bool, float]:
    """Solves the opened chain. Returns whether its ends agree, and the first's excess: infinite if it is infeasible."""
    arcs, slope, length, owner = workspace.arcs, workspace.slope, workspace.length, workspace.owner
    head, tail, a, bottom, top, holding_cost, big_m, size = 1, 1, 0, 0.0, 0.0, 0.0, 0.0, 0.0
    arcs[0].unit, slope[0] = price, -np.inf
    for t in range(count):
        period = workspace.periods[t]
        while a < period.end - 1:
            arc = arcs[np.uint64(a)]
            low, high, key = arc.low, arc.high, arc.unit - holding_cost
            if high - low == np.inf:
                big_m = big_m if big_m else _big_m(workspace, count)
                low, high = max(low, -big_m), min(high, big_m)
            at = np.uint64(tail)
            while slope[at - np.uint64(1)] > key:
                below = at - np.uint64(1)
                slope[at], length[at], owner[at], at = slope[below], length[below], owner[below], below
            slope[at], length[at], owner[at], arc.flow = key, high - low, a, low
            tail, a, bottom, top = tail + 1, a + 1, bottom + low, top + high
        link, a = arcs[np.uint64(a)], a + 1
        bottom, top, period.floor, period.ceiling = bottom - period.demand, top - period.demand, -np.inf, np.inf
        shortfall, surplus, size = link.low - bottom, top - link.high, max(size, abs(bottom) + abs(period.demand))
        while shortfall > 0.0 and head < tail:
            at = np.uint64(head)
            part, period.floor = min(shortfall, length[at]), slope[at] + holding_cost
            arcs[np.uint64(owner[at])].flow += part
            length[at], shortfall = length[at] - part, shortfall - part
            if length[at] == 0.0:
                slope[at], head = -np.inf, head + 1
        while surplus > 0.0 and head < tail:
            at = np.uint64(tail - 1)
            part, period.ceiling = min(surplus, length[at]), slope[at] + holding_cost
            length[at], surplus = length[at] - part, surplus - part
            tail -= length[at] == 0.0
        if max(shortfall, surplus) > SLACK * (abs(bottom) + abs(top) + abs(period.demand)):
            return False, np.inf
        bottom, top, holding_cost = max(bottom, link.low), min(top, link.high), holding_cost + link.unit
    for piece in range(head, tail):
        if slope[piece] + holding_cost < gain * price:
            arcs[owner[piece]].flow += length[piece]
            bottom += length[piece]
    later = gain * price
    for t in range(count - 1, -1, -1):
        period = workspace.periods[t]
        later = min(max(later - arcs[period.end - 1].unit, period.floor), period.ceiling)
        period.price = later
    excess = arcs[0].flow - gain * bottom
    return abs(excess) <= ROUNDING * (size + abs(arcs[0].flow)), excess


@hot_kernel
def _best_seam(workspace: Workspace, count: int, gain: float, agreed: bool) -> tuple[int, float]:
    """Where the price jumps most, the level rests most surely on a limit. The next period, and a price between."""
    step, price, widest = count, gain * workspace.periods[0].price, 0.0
    for t in range(count if agreed else count - 1):
        here = workspace.periods[t].price + workspace.arcs[workspace.periods[t].end - 1].unit
        there = workspace.periods[t + 1].price if t + 1 < count else gain * workspace.periods[0].price
        if abs(there - here) > widest:
            step, price, widest = t + 1, 0.5 * (here + there), abs(there - here)
    return step, price


@hot_kernel
def _carry_levels(workspace: Workspace, count: int) -> float:
    """Sets the links' flows from those of the sources. Returns the cost, without the seam's price."""
    level, cost, a = workspace.arcs[0].flow, 0.0, 1
    for t in range(count):
        while a < workspace.periods[t].end - 1:
            level = level + workspace.arcs[a].flow
            cost, a = cost + workspace.arcs[a].unit * workspace.arcs[a].flow, a + 1
        level -= workspace.periods[t].demand
        workspace.arcs[a].flow, cost, a = level, cost + workspace.arcs[a].unit * level, a + 1
    return cost


@hot_kernel
def _search_price(workspace: Workspace, count: int, gain: float, price: float) -> int:
    """Maximises the opened chain's cost over the price, by tangents, and mixes the two last solutions."""
    size, stride = workspace.periods[count - 1].end, 0.0
    for a in range(1, size):
        stride = max(stride, abs(workspace.arcs[a].unit))
    stride = stride / 16.0 if stride > 0.0 else 1.0
    low_cost, low_excess, high_cost, high_excess = 0.0, 0.0, 0.0, 0.0
    for sweeps in range(1, MOST_SWEEPS):
        agreed, excess = _sweep(workspace, count, gain, price)
        if agreed or excess == np.inf:
            return sweeps
        cost = _carry_levels(workspace, count)
        if low_excess > 0.0 > high_excess:
            predicted = low_cost + price * low_excess
            if cost + price * excess >= predicted - ROUNDING * (abs(low_cost) + abs(price * low_excess)):
                share = low_excess / (low_excess - high_excess)
                for a in range(size):
                    workspace.arcs[a].flow = workspace.bracket[0, a] + share * (
                        workspace.bracket[1, a] - workspace.bracket[0, a]
                    )
                return sweeps
        for a in range(size):
            workspace.bracket[0 if excess > 0.0 else 1, a] = workspace.arcs[a].flow
        if excess > 0.0:
            low_cost, low_excess = cost, excess
        else:
            high_cost, high_excess = cost, excess
        if low_excess > 0.0 > high_excess:
            price = (high_cost - low_cost) / (low_excess - high_excess)
        else:
            price, stride = price + (stride if excess > 0.0 else -stride), 4.0 * stride
    return MOST_SWEEPS


@hot_kernel
def _certify(workspace: Workspace, count: int, gain: float, query: Query, x: Floats) -> float:
    """Writes the point. Returns the bound that the prices prove, or -inf unless the point is feasible and meets it."""
    arcs, periods, moved = workspace.arcs, workspace.periods, 0.0
    level, a, cost, bound, scale, largest_cost, highest = arcs[0].flow, 1, 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(count):
        price, end, highest = periods[t].price, periods[t].end, max(highest, abs(periods[t].price))
        level, moved = level - periods[t].demand, moved + abs(periods[t].demand)
        bound, scale = bound + price * periods[t].demand, scale + abs(price * periods[t].demand)
        while a < end:
            arc, dual = arcs[np.uint64(a)], price
            if a < end - 1:
                flow = min(max(arc.flow, arc.low), arc.high)
                level, moved = level + flow, moved + abs(flow)
            else:
                closing = t == count - 1
                flow = min(max(arcs[0].flow / gain if closing and gain > 0.0 else level, arc.low), arc.high)
                if abs(flow - level) + EPSILON * abs(level) > SLACK * (moved + abs(arc.factor)):
                    return -np.inf
                level, dual = flow, (gain * periods[0].price if closing else periods[t + 1].price) - price
            reduced = arc.unit - dual
            if abs(reduced) > ROUNDING * (abs(arc.unit) + abs(price)):
                bound += reduced * (arc.low if reduced > 0.0 else arc.high)
            cost, scale, a = cost + arc.unit * flow, scale + abs(arc.unit * flow), a + 1
            largest_cost = max(largest_cost, abs(arc.unit))
            if arc.column >= 0:
                j = np.uint64(arc.column)
                x[j] = min(max(flow / arc.factor, query.lower[j]), query.upper[j])
    return bound if abs(cost - bound) <= SLACK * scale and highest <= PRICE_RANGE * largest_cost else -np.inf
