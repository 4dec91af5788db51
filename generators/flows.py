"""Flows on grids: of many commodities that share capacities, and of one at convex costs."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from accpm_sparse.models.model import Model
from accpm_sparse.support.errors import InputError

from .parameters import recorded, whole, within_limit

_PIECES = 3
_STEADY, _LOCAL = 1.4, 0.7  # on an arc; the least capacity is 1.5


def multicommodity(side: int, commodities: int, *, seed: int = 0) -> Model:
    """Route each commodity across a `side` by `side` grid of two-way arcs that share capacities, at least cost.

    There is a variable for each arc and commodity. Capacities are drawn around the load of a routing that
    knows nothing of the costs, and never below it.

    >>> print(multicommodity(4, 3))
    model with 144 variables and 96 rows, minimising
    """
    whole(2, side=side)
    whole(1, commodities=commodities)
    whole(0, seed=seed)
    within_limit(12 * side * side * commodities)
    random, nodes = np.random.default_rng(seed), side * side
    grid = np.arange(nodes).reshape(side, side)
    one, other = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    tail, head = np.append(one, other), np.append(other, one)
    arcs, each = len(tail), np.arange(commodities)
    source = random.integers(nodes, size=commodities)
    sink, demand = (source + random.integers(1, nodes, commodities)) % nodes, random.integers(1, 21, commodities)

    blind = scipy.sparse.csr_array((random.uniform(1, 2, arcs), (tail, head)), (nodes, nodes))
    number = scipy.sparse.csr_array((np.arange(arcs), (tail, head)), (nodes, nodes))
    before, at, load = dijkstra(blind, indices=source, return_predecessors=True)[1], sink.copy(), np.zeros(arcs)
    while len(going := np.flatnonzero(at != source)):
        back = before[going, at[going]]
        np.add.at(load, number[back, at[going]], demand[going])
        at[going] = back
    capacity = np.ceil(np.maximum(load, load.mean() * random.uniform(1, 3, arcs)))

    entries = np.repeat([1.0, -1.0], arcs), (np.append(tail, head), np.tile(np.arange(arcs), 2))
    balance = scipy.sparse.kron(scipy.sparse.eye_array(commodities), scipy.sparse.csr_array(entries, (nodes, arcs)))
    sharing = scipy.sparse.kron(np.ones((1, commodities)), scipy.sparse.eye_array(arcs))
    supply = np.zeros((commodities, nodes))
    supply[each, source], supply[each, sink] = demand, -demand
    model = Model(
        (random.uniform(1, 10, arcs) * random.uniform(0.9, 1.1, (commodities, arcs))).ravel(),
        scipy.sparse.vstack((sharing, balance)),
        np.append(capacity, supply),
        row_lower=np.append(np.full(arcs, -np.inf), supply),
        blocks=arcs + np.arange(commodities * nodes).reshape(commodities, nodes),
    )
    name = f"multicommodity-{side}x{side}-{commodities}-{seed}"
    return recorded(model, name, family="multicommodity", side=side, commodities=commodities, seed=seed)


def flow(side: int, dimensions: int = 2, *, fixed_charges: bool = False, seed: int = 0) -> Model:
    """Carry goods from one face of a grid to the opposite one, at a convex cost on every arc.

    Neighbours are joined both ways. An arc's cost has three linear pieces, each a variable. With `fixed_charges`, an
    arc must be opened before it is used, and is then a block. Conservation is what links, so the multipliers are
    the nodes' potentials.

    >>> print(flow(3))
    model with 72 variables and 9 rows, minimising
    """
    whole(2, side=side)
    whole(0, seed=seed)
    if dimensions not in (2, 3):
        raise InputError(f"dimensions must be 2 or 3, not {dimensions!r}")
    within_limit(2 * dimensions * side**dimensions * (2 * _PIECES + 2 * _PIECES * fixed_charges), "nonzeros")
    random, nodes = np.random.default_rng(seed), side**dimensions
    grid, axes = np.arange(nodes).reshape((side,) * dimensions), range(dimensions)
    one, other = (np.concatenate([np.delete(grid, end, axis).ravel() for axis in axes]) for end in (-1, 0))
    tail, head = np.append(one, other), np.append(other, one)
    arcs = len(tail)
    price, room = random.uniform(1, 3, arcs), random.uniform(0.5, 1.5, arcs)
    entries = np.repeat([1.0, -1.0], arcs), (np.append(tail, head), np.tile(np.arange(arcs), 2))
    incidence = scipy.sparse.csr_array(entries, (nodes, arcs))
    # The supplies are those of a flow that fits: a steady one along the first axis, and local traffic.
    steady = np.where(np.arange(arcs) < nodes - nodes // side, _STEADY, 0.0)
    supply = incidence @ (steady + random.uniform(0.0, _LOCAL, arcs) * (steady == 0.0))
    cost, upper = np.outer(price, 1 + np.arange(_PIECES)).ravel(), np.repeat(room, _PIECES)
    pieces = scipy.sparse.kron(scipy.sparse.eye_array(arcs), np.ones((1, _PIECES)), format="csr")
    if fixed_charges:
        switches, each = -scipy.sparse.diags_array(upper) @ pieces.T, scipy.sparse.eye_array(len(cost))
        matrix = scipy.sparse.block_array([[incidence @ pieces, None], [each, switches]])
        model = Model(
            np.append(cost, random.uniform(0.5, 1.5, arcs) * price * room),
            matrix,
            np.append(supply, np.zeros(len(cost))),
            row_lower=np.append(supply, np.full(len(cost), -np.inf)),
            upper=np.append(upper, np.ones(arcs)),
            integer=np.arange(len(cost) + arcs) >= len(cost),
            blocks=nodes + np.arange(len(cost)).reshape(arcs, _PIECES),
        )
    else:
        model = Model(cost, incidence @ pieces, supply, row_lower=supply, upper=upper, blocks=[])
    name = f"flow-{'x'.join([str(side)] * dimensions)}{'-charged' * fixed_charges}-{seed}"
    return recorded(
        model, name, family="flow", side=side, dimensions=dimensions, fixed_charges=fixed_charges, seed=seed
    )
