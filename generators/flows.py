"""Multicommodity flow LPs, as block-structured models."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from accpm_sparse.models.model import Model

from .parameters import recorded, whole, within_limit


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
