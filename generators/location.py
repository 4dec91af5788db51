"""Where to open sites, and which arcs of a network to build."""

import numpy as np
from scipy.spatial.distance import cdist

from accpm_sparse.models.model import Model
from accpm_sparse.support.errors import InputError
from accpm_sparse.support.linear import LINKING

from .parameters import recorded, whole, within_limit
from .shaped import Shaped


def facility_location(customers: int, sites: int | None = None, *, single: bool = False, seed: int = 0) -> Model:
    """Capacitated facility location, with a block for each site. With `single`, one site serves all of a customer.

    By default there is a site for every two customers, or with `single` for every five.

    >>> print(facility_location(10, 4, single=True))
    model with 44 variables (44 integer) and 55 rows, minimising
    """
    whole(1, customers=customers)
    sites = max(customers // (5 if single else 2), 1) if sites is None else sites
    whole(1, sites=sites)
    whole(0, seed=seed)
    within_limit(4 * sites * customers, "entries")
    random, shape, site = np.random.default_rng(seed), (sites, customers), np.arange(sites)
    demand, share = random.integers(5, 36, customers), random.uniform(10, 160, sites)
    capacity = np.rint(3 * demand.sum() * share / share.sum())
    distance = cdist(random.random((sites, 2)), random.random((customers, 2)))
    opening_cost = np.rint(random.uniform(100, 110, sites) * np.sqrt(capacity) + random.uniform(0, 90, sites))

    model = Shaped()
    opened = model.binaries("open", (sites,), opening_cost)
    serve = model.variables("serve", shape, np.rint(10 * distance * demand), upper=1, integer=bool(single))
    model.rows("room", (sites,), site, (serve, demand), (opened, -capacity), upper=0)
    model.rows("needs", shape, site[:, None], (serve, 1), (opened[:, None], -1), upper=0)
    model.rows("once", (customers,), LINKING, (serve.T, 1), equal=1)
    model.rows("total", (1,), LINKING, (opened[None], capacity), lower=demand.sum())
    name = f"{'single' if single else 'sites'}-{sites}x{customers}-{seed}"
    given = {"customers": customers, "sites": sites, "single": bool(single), "seed": seed}
    return recorded(model.model(), name, family="facility_location", **given)


def p_median(points: int, medians: int | None = None, *, seed: int = 0) -> Model:
    """The capacitated p-median problem, with a block for each point. By default a fifth of the points are medians.

    >>> print(p_median(10))
    model with 110 variables (110 integer) and 21 rows, minimising
    """
    whole(1, points=points)
    medians = max(points // 5, 1) if medians is None else medians
    whole(1, medians=medians)
    whole(0, seed=seed)
    if medians > points:
        raise InputError(f"medians is {medians} of {points} points")
    within_limit(2 * points * points, "entries")
    random = np.random.default_rng(seed)
    place, demand = random.integers(0, 101, (points, 2)), random.integers(1, 21, points)
    capacity = np.rint(demand.sum() / (0.88 * medians))

    model = Shaped()
    opened, serve = (
        model.binaries("open", (points,)),
        model.binaries("serve", (points, points), np.floor(cdist(place, place))),
    )
    model.rows("room", (points,), np.arange(points), (serve, demand), (opened, -capacity), upper=0)
    model.rows("once", (points,), LINKING, (serve.T, 1), equal=1)
    model.rows("count", (1,), LINKING, (opened[None], 1), equal=medians)
    name = f"median-{points}-{medians}-{seed}"
    return recorded(model.model(), name, family="p_median", points=points, medians=medians, seed=seed)


def network_design(nodes: int, arcs: int | None = None, commodities: int | None = None, *, seed: int = 0) -> Model:
    """Fixed-charge capacitated multicommodity network design, with a block for each arc.

    The arcs are a two-way ring and random others. By default there are six arcs and two commodities for each node.

    >>> print(network_design(4, 10, 3))
    model with 40 variables (10 integer) and 52 rows, minimising
    """
    whole(3, nodes=nodes)
    arcs = nodes * min(6, nodes - 1) if arcs is None else arcs
    commodities = 2 * nodes if commodities is None else commodities
    whole(2 * nodes, arcs=arcs)
    whole(1, commodities=commodities)
    whole(0, seed=seed)
    if arcs > nodes * (nodes - 1):
        raise InputError(f"arcs is {arcs}, and {nodes} nodes have room for {nodes * (nodes - 1)}")
    within_limit(5 * arcs * commodities, "entries")
    random, node, arc = np.random.default_rng(seed), np.arange(nodes), np.arange(arcs)
    # An arc is its tail and how far round the ring its head is: 1 and -1 are the ring, and the others are drawn.
    further, chord_tail = np.divmod(random.choice(nodes * (nodes - 3), arcs - 2 * nodes, replace=False), nodes)
    tail = np.concatenate((node, node, chord_tail))
    head = np.concatenate((node + 1, node - 1, chord_tail + 2 + further)) % nodes
    demand, source = random.integers(5, 26, commodities), random.integers(nodes, size=commodities)
    sink = (source + random.integers(1, nodes, commodities)) % nodes

    model = Shaped()
    build = model.binaries("build", (arcs,), random.integers(500, 2001, arcs))
    flow = model.variables("flow", (arcs, commodities), random.integers(5, 31, (arcs, 1)))
    model.rows("room", (arcs,), arc, (flow, 1), (build, -random.integers(60, 201, arcs)), upper=0)
    model.rows("needs", flow.shape, arc[:, None], (flow, 1), (build[:, None], -demand), upper=0)
    for i in range(nodes):
        supply = demand * (source == i) - demand * (sink == i)
        through = (flow[tail == i].T, 1), (flow[head == i].T, -1)
        model.rows("conserve", (commodities,), LINKING, *through, equal=supply, at=(i,))
    name = f"design-{nodes}x{arcs}x{commodities}-{seed}"
    given = {"nodes": nodes, "arcs": arcs, "commodities": commodities, "seed": seed}
    return recorded(model.model(), name, family="network_design", **given)
