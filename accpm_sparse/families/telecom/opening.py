"""Which of a window's stations to open, while those around them stay fractional. Compiled."""

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Ints, Mask
from ...support.jit import kernel, whole
from .flow import cheapest_flow
from .net import CLOSED, FREE, OPEN, Net
from .pricing import Prices, ascend, price_stations

RELUCTANCE = 0.2  # of its reduced cost, that a fractional station asks for one cell
_SURE = 0.1  # a station this near to open or closed is rounded
_STEPS = 25  # at each node
_STRIDE = 0.007  # of the window's cost: how far above the bound the steps aim. The next four are shares of it
_MARGIN = 0.004  # by which a leaf must be better
_JUMP = 0.03  # by which rounding must raise the bound for the node to be split after all
_DECISION = 0.04  # what a decision is expected to add to the bound; the unlikely one adds half as much again
_USUAL = 0.25  # between the first bound and the best leaf; a window with more gets more nodes
_STUBBORN = 6  # but no more than this many times as many


@kernel
def best_opening(net: Net, prices: Prices, sack: KnapsackWorkspace, state: Ints, core: Mask, nodes: int) -> Ints:
    """Decide the `core` so that the bound is least, visiting the most promising node first.

    Returns each cell's pair, or -1 if it is left to others; or nothing, if no leaf was found.
    """
    room, cover, steps, stride = 2 * _STUBBORN * nodes + 4 * len(state), True, whole(_STEPS), 0.0
    for j in range(net.cells):
        stride += _STRIDE * abs(prices.best_u[j])
    for i in range(len(state)):
        cover &= core[i] or state[i] == OPEN
    states, us, bounds = np.empty((room, len(state)), np.int64), np.empty((room, net.cells)), np.full(room, np.inf)
    promise, depths, depth = np.full(room, np.inf), np.zeros(room, np.int64), 0
    best, found, size, visited = np.inf, np.zeros(0, np.int64), 0, 0
    bound = ascend(net, prices, state, sack, cover, np.inf, 0.0, whole(1))
    lowest = bound = ascend(net, prices, state, sack, cover, np.inf, bound + stride, 2 * steps)
    while size + 2 <= room:
        visited, pick, likely, threshold = visited + 1, -1, True, best - _MARGIN * stride
        for length in (steps, 2 * steps):  # what looks like a leaf gets a longer look
            if pick < 0 and bound < threshold:
                aim = min(best + 0.5 * stride, bound + stride)
                bound = ascend(net, prices, state, sack, cover, threshold, aim, length)
                pick = _most_doubtful(prices, state, core, best) if bound < threshold else -1
        if pick >= 0:
            likely = prices.share[pick] > 0.4
        elif bound < threshold:
            value, pick, pair = _rounded(net, prices, state, core)
            if value < best:
                best, found = value, pair
            if value < bound + _JUMP * stride:
                pick = -1
        for choice in range(2 * (pick >= 0)):
            for i in range(len(state)):
                states[size, i] = state[i]
            for j in range(net.cells):
                us[size, j] = prices.best_u[j]
            states[size, pick], bounds[size], depths[size] = OPEN if choice == likely else CLOSED, bound, depth + 1
            promise[size], size = bound - _DECISION * stride * (depth + 0.5 * choice), size + 1
        hurried, pick = pick >= 0 and visited >= nodes and best == np.inf, -1
        for k in range(size):
            if bounds[k] < best - _MARGIN * stride and (pick < 0 or promise[k] < promise[pick] or hurried):
                pick = k
        if pick < 0 or (
            best < np.inf and visited >= nodes * min(max((best - lowest) / (_USUAL * stride), 1), _STUBBORN)
        ):
            break
        bound, depth, bounds[pick] = bounds[pick], depths[pick], np.inf
        for i in range(len(state)):
            state[i] = states[pick, i]
        for j in range(net.cells):
            prices.best_u[j] = us[pick, j]
    return found


@kernel
def _most_doubtful(prices: Prices, state: Ints, core: Mask, best: float) -> int:
    """Or -1. Stations whose other choice would pass `best` are decided."""
    pick = -1
    for i in range(len(state)):
        if core[i] and state[i] == FREE:
            if prices.notes[0] + abs(prices.reduced[i]) > best:
                state[i] = CLOSED if prices.reduced[i] > 0.0 else OPEN
            elif _SURE < prices.share[i] < 1 - _SURE:
                pick = i if pick < 0 or abs(prices.share[i] - 0.6) < abs(prices.share[pick] - 0.6) else pick
    return pick


@kernel
def _rounded(net: Net, prices: Prices, state: Ints, core: Mask) -> tuple[float, int, Ints]:
    """Round the core and assign its cells by a flow, in which the fractional stations sell cells at their prices.

    Subgradient steps hardly notice a small shortage of room, and a flow does. Returns the value, the station whose
    rounding is most in doubt, and the pairs.
    """
    u, cost, capacity, toll = prices.best_u, net.cost.copy(), net.capacity.copy(), np.zeros(len(state))
    price_stations(net, prices, state, u, whole(0), len(state))
    for i in range(len(state)):
        if state[i] == CLOSED:
            toll[i] = np.inf
        elif state[i] == FREE and not core[i]:
            capacity[i], asked = net.cells, prices.level[i] + RELUCTANCE * max(prices.value[i], 0.0)
            for p in range(net.start[i], net.start[i + 1]):
                cost[p] = max(u[net.cell[p]], cost[p] + asked)
        elif state[i] == FREE and prices.share[i] < 0.5:
            toll[i] = max(net.opening[i], 0.0) + max(prices.value[i], 0.0) + 1e-300
    flow = cheapest_flow(Net(net.start, net.cell, cost, net.opening, capacity, net.pair, net.cells), toll)
    prices.notes[1] += flow.work
    value, pick, top, pair = flow.cost, -1, -np.inf, flow.pair
    for i in range(len(state) if value < np.inf else 0):
        fractional, used = state[i] == FREE and not core[i], 0
        for p in range(net.start[i], net.start[i + 1]):
            if pair[net.cell[p]] == p:
                pair[net.cell[p]], used = -1 if fractional else p, used + 1
        value += min(prices.value[i], 0.0) if fractional else net.opening[i] * (used > 0)
        if state[i] == FREE and core[i]:
            appeal = used * (toll[i] > 0.0) + min(prices.share[i], 1 - prices.share[i]) - 1e-6 * abs(prices.value[i])
            if appeal > top:
                pick, top = i, appeal
    return value, pick, pair
