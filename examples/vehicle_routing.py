"""Vehicle routing with time windows, by branch and price: a row for each customer, a column for each route."""

import numpy as np
from scipy.spatial import distance_matrix

from accpm_sparse import Column, Lagrangian, solve

CUSTOMERS, VEHICLES, CAPACITY, SERVICE = 14, 6, 16, 10
DEPOT = CUSTOMERS
random = np.random.default_rng(1)
places = np.vstack((random.uniform(0, 100, (CUSTOMERS, 2)), [50, 50]))
distance = np.ceil(distance_matrix(places, places))  # also the time that a leg takes
demand = random.integers(2, 8, CUSTOMERS)
opens = distance[DEPOT, :DEPOT] + random.integers(0, 200, CUSTOMERS)
closes = opens + 60


def best_routes(prices, together, apart):
    """Extend paths customer by customer. Of two with the same customers and end, the later and dearer one goes."""
    paths, routes = [(0.0, 0.0, 0, (DEPOT,))], []
    while paths:
        rivals = {}
        for time, length, load, path in paths:
            if len(path) > 1 and all((i in path) == (j in path) for i, j in together):
                cost = length + distance[path[-1], DEPOT]
                routes.append((cost - prices[list(path[1:])].sum(), cost, path[1:]))
            for stop in set(range(CUSTOMERS)).difference(path):
                leg, longer = distance[path[-1], stop], (*path, stop)
                start = max(time + leg, opens[stop])
                if start <= closes[stop] and load + demand[stop] <= CAPACITY:
                    if not any(i in longer and j in longer for i, j in apart):
                        label = start + SERVICE, length + leg, load + demand[stop], longer
                        rivals.setdefault((frozenset(longer), stop), []).append(label)
        paths = []
        for labels in map(sorted, rivals.values()):
            paths += [label for k, label in enumerate(labels) if all(label[1] < other[1] for other in labels[:k])]
    return [Column(cost, dict.fromkeys(route, 1), point=route) for _, cost, route in sorted(routes)[:10]]


fleet = Lagrangian(
    [best_routes], np.ones(CUSTOMERS), "=", copies=VEHICLES, optional=True, width=30, integer=True, whole_costs=True
)
result = solve(fleet)
print(f"{result.status}: length {result.objective:g}, after {result.nodes} nodes")
for _, _, column in result.columns:
    print("depot", *column.point, "depot", sep=" > ")
