"""Small models of well-known families, each with the blocks that a modeller would give it."""

import itertools

import numpy as np
import scipy.sparse

from accpm_sparse import Model

INF = np.inf


class ModelDraft:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self._columns, self._rows, self._entries, self._blocks = [], [], [], {}

    def variables(self, *shape, upper=INF, integer=False, costly=True):
        first, count = len(self._columns), int(np.prod(shape))
        self._columns += [(cost * costly, upper, integer) for cost in self.random.integers(1, 50, count)]
        return first + np.arange(count).reshape(shape)

    def binaries(self, *shape, costly=True):
        return self.variables(*shape, upper=1, integer=True, costly=costly)

    def row(self, block, low, high, *terms):
        """A term is (coefficients, variables). A block of None is the linking rows."""
        for value, column in terms:
            pairs = zip(*(part.ravel() for part in np.broadcast_arrays(value, column)), strict=True)
            self._entries += [(a, len(self._rows), j) for a, j in pairs]
        self._blocks.setdefault(block, []).append(len(self._rows))
        self._rows.append((low, high))

    def model(self):
        (cost, upper, integer), (low, high) = np.transpose(self._columns), np.transpose(self._rows)
        value, row, column = zip(*self._entries, strict=True)
        matrix = scipy.sparse.csr_array((np.array(value, float), (row, column)), (len(low), len(cost)))
        blocks = [rows for block, rows in self._blocks.items() if block is not None]
        return Model(cost, matrix, high, row_lower=low, upper=upper, integer=integer, blocks=blocks)

    def arcs(self, nodes, count):
        """Tails and heads: a ring in both directions, and chords."""
        pairs = {(i, (i + step) % nodes) for i in range(nodes) for step in (1, -1)}
        while len(pairs) < count:
            pairs.add(tuple(self.random.choice(nodes, 2, replace=False)))
        return np.transpose(sorted(pairs))

    def conserve(self, block, flow, arcs, amount):
        source, sink = self.random.choice(arcs.max() + 1, 2, replace=False)
        for i in range(arcs.max() + 1):
            net = amount * (int(i == source) - int(i == sink))
            self.row(block, net, net, (1, flow[arcs[0] == i]), (-1, flow[arcs[1] == i]))


def assignment(d, agents=3, tasks=40):
    x = d.binaries(agents, tasks)
    for i in range(agents):
        d.row(i, -INF, 12 * tasks / agents, (d.random.integers(5, 25, tasks), x[i]))
    for j in range(tasks):
        d.row(None, 1, 1, (1, x[:, j]))


def cutting_stock(d, rolls=12, widths=7, ordered=False):
    x, y = d.variables(rolls, widths, integer=True, costly=False), d.binaries(rolls)
    width = d.random.integers(10, 60, widths)
    for k in range(rolls):
        d.row(k, -INF, 0, (width, x[k]), (-100, y[k]))
        if ordered and k:
            d.row(None, -INF, 0, (1, y[k]), (-1, y[k - 1]))
    for j in range(widths):
        d.row(None, d.random.integers(1, 5), INF, (1, x[:, j]))


def ordered_cutting_stock(d):
    cutting_stock(d, ordered=True)


def facilities(d, sites=8, customers=20):
    x, y, demand = d.variables(sites, customers, upper=1), d.binaries(sites), d.random.integers(5, 35, customers)
    room = d.random.integers(80, 200, sites)
    for i in range(sites):
        d.row(i, -INF, 0, (demand, x[i]), (-room[i], y[i]))
        for j in range(customers):
            d.row(i, -INF, 0, (1, x[i, j]), (-1, y[i]))
    for j in range(customers):
        d.row(None, 1, 1, (1, x[:, j]))
    d.row(None, demand.sum(), INF, (room, y))


def colouring(d, vertices=12, colours=5):
    x, y = d.binaries(colours, vertices, costly=False), d.binaries(colours)
    tail, head = d.arcs(vertices, 50)
    for k, (a, b) in itertools.product(range(colours), zip(tail[tail < head], head[tail < head], strict=True)):
        d.row(k, -INF, 0, (1, x[k, [a, b]]), (-1, y[k]))
    for j in range(vertices):
        d.row(None, 1, 1, (1, x[:, j]))


def lot_sizing(d, items=6, periods=10, levels=1):
    """With several levels, each item is made of the next, and a product with its parts is a block."""
    shape = items, levels, periods
    make, stock, setup = d.variables(*shape), d.variables(*shape), d.binaries(*shape)
    for i, level, t in np.ndindex(shape):
        demand = 0 if level else d.random.integers(0, 4) * 30
        flows = (1, make[i, level, t]), (-1, stock[i, level, t]), (1, stock[i, level, max(t - 1, 0) : t])
        d.row(i, demand, demand, *flows, (-2, make[i, max(level - 1, 0) : level, t]))
        d.row(i, -INF, 0, (1, make[i, level, t]), (-900 * 2**level, setup[i, level, t]))
    time = d.random.integers(10, 50, items)
    for level, t in np.ndindex(levels, periods):
        d.row(None, -INF, 90 * items * 2**level, (1, make[:, level, t]), (time, setup[:, level, t]))


def multi_level_lot_sizing(d):
    lot_sizing(d, 4, 8, 3)


def multicommodity_flow(d, nodes=12, arcs=40, goods=6, unsplit=False):
    ends, demand = d.arcs(nodes, arcs), d.random.integers(2, 20, goods)
    flow = d.binaries(goods, arcs) if unsplit else d.variables(goods, arcs)
    for k in range(goods):
        d.conserve(k, flow[k], ends, 1 if unsplit else demand[k])
    for a in range(arcs):
        d.row(None, -INF, d.random.integers(20, 40), (demand if unsplit else 1, flow[:, a]))


def unsplittable_flow(d):
    multicommodity_flow(d, goods=12, unsplit=True)


def network_design(d, nodes=8, arcs=30, goods=8):
    ends, demand = d.arcs(nodes, arcs), d.random.integers(5, 25, goods)
    flow, built = d.variables(goods, arcs), d.binaries(arcs)
    for k in range(goods):
        d.conserve(None, flow[k], ends, demand[k])
    for a in range(arcs):
        d.row(a, -INF, 0, (1, flow[:, a]), (-d.random.integers(30, 70), built[a]))
        for k in range(goods):
            d.row(a, -INF, 0, (1, flow[k, a]), (-demand[k], built[a]))


def vehicle_routing(d, vehicles=3, stops=9):
    """With time windows. Stop 0 is the depot."""
    tail, head = np.nonzero(1 - np.eye(stops))
    x, time = d.binaries(vehicles, len(tail)), d.variables(vehicles, stops, upper=200, costly=False)
    load, travel = d.random.integers(1, 20, stops), d.random.integers(5, 30, len(tail))
    for k in range(vehicles):
        d.row(k, 1, 1, (1, x[k, tail == 0]))
        d.row(k, -INF, 50, (load[tail[tail > 0]], x[k, tail > 0]))
        for i in range(1, stops):
            d.row(k, 0, 0, (1, x[k, tail == i]), (-1, x[k, head == i]))
        for a in np.flatnonzero(head):
            d.row(k, -INF, 999 - travel[a], (1, time[k, tail[a]]), (-1, time[k, head[a]]), (999, x[k, a]))
    for i in range(1, stops):
        d.row(None, 1, 1, (1, x[:, tail == i]))


def parallel_machines(d, machines=3, jobs=8, horizon=20):
    """Indexed by time."""
    x, lasts = d.binaries(machines, jobs, horizon), d.random.integers(2, 6, (machines, jobs))
    for k, t in np.ndindex(machines, horizon):
        d.row(k, -INF, 1, *((1, x[k, j, max(t - lasts[k, j] + 1, 0) : t + 1]) for j in range(jobs)))
    for j in range(jobs):
        d.row(None, 1, 1, (1, x[:, j]))


def rostering(d, nurses=8, days=14, shifts=3):
    x = d.binaries(nurses, days, shifts)
    for k in range(nurses):
        d.row(k, 8, 10, (1, x[k]))
        for t in range(days):
            d.row(k, -INF, 1, (1, x[k, t]))
            if t:
                d.row(k, -INF, 1, (1, x[k, t - 1, -1]), (1, x[k, t, 0]))
            if t >= 5:
                d.row(k, -INF, 5, (1, x[k, t - 5 : t + 1]))
    for t, shift in np.ndindex(days, shifts):
        d.row(None, d.random.integers(1, 3), INF, (1, x[:, t, shift]))


def two_stage(d, scenarios=6, sites=4, clients=10):
    """Each scenario has its copy of the first stage, and the copies must agree."""
    y, x = d.binaries(scenarios, sites), d.binaries(scenarios, sites, clients)
    over = d.variables(scenarios, sites)
    for k in range(scenarios):
        d.row(k, -INF, 3, (1, y[k]))
        for i in range(sites):
            d.row(k, -INF, 0, (d.random.integers(1, 25, clients), x[k, i]), (-60, y[k, i]), (-1, over[k, i]))
            if k:
                d.row(None, 0, 0, (1, y[k, i]), (-1, y[k - 1, i]))
        for j in range(clients):
            d.row(k, 1, 1, (1, x[k, :, j]))


def batteries(d, homes=9, hours=12):
    level, charge, give = (d.variables(homes, hours, upper=5) for _ in range(3))
    for k, t in np.ndindex(homes, hours):
        d.row(k, -0.1, -0.1, ([1, -1], level[k, [t, t - 1]]), (-0.9, charge[k, t]), (1.1, give[k, t]))
    for t in range(hours):
        d.row(None, 20, 20, (-1, charge[:, t]), (1, give[:, t]), (1, d.variables(3, upper=15)))


def planted(d, blocks=6, height=30, width=40, linking=8):
    """An LP whose linking rows are no longer than the others, and look just like them."""
    x = d.variables(blocks, width)
    for k, i in np.ndindex(blocks, height):
        columns = np.append(x[k, [i, -1 - i % (width - height)]], d.random.choice(x[k], 4))
        d.row(k, 1, INF, (d.random.uniform(1, 9, 6), columns))
    for _ in range(linking):
        d.row(None, 1, INF, (d.random.uniform(1, 9, 5), x[d.random.permutation(blocks)[:5], d.random.integers(width)]))


def set_covering(d):
    x = d.binaries(150)
    for _ in range(60):
        d.row(None, 1, INF, (1, d.random.choice(x, 12, replace=False)))


def knapsacks_on_the_same_items(d):
    x = d.binaries(40)
    for _ in range(6):
        d.row(None, -INF, 400, (d.random.integers(1, 40, 40), x))


def makespan(d, machines=5, jobs=14):
    x, end = d.binaries(machines, jobs, costly=False), d.variables(1)
    for k in range(machines):
        d.row(None, -INF, 0, (d.random.integers(5, 40, jobs), x[k]), (-1, end))
    for j in range(jobs):
        d.row(None, 1, 1, (1, x[:, j]))


def independent_set(d):
    x = d.binaries(40)
    for ends in d.arcs(40, 300).T:
        d.row(None, -INF, 1, (1, x[ends]))


STRUCTURED = [
    assignment,
    cutting_stock,
    ordered_cutting_stock,
    facilities,
    colouring,
    lot_sizing,
    multi_level_lot_sizing,
    multicommodity_flow,
    unsplittable_flow,
    network_design,
    vehicle_routing,
    parallel_machines,
    rostering,
    two_stage,
    batteries,
    planted,
]
SHAPELESS = [set_covering, knapsacks_on_the_same_items, makespan, independent_set]


def made(family, seed, *sizes):
    draft = ModelDraft(seed)
    family(draft, *sizes)
    return draft.model()
