"""The Held-Karp bound on a travelling salesman's tour: relax "every city has two edges", and find 1-trees."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

from accpm_sparse import Column, Lagrangian, solve

cities = np.random.default_rng(1).uniform(0, 100, (40, 2))
distance = distance_matrix(cities, cities)


def one_tree(u):
    """A spanning tree of all cities but the first, and the first one's two best edges."""
    reduced = distance - u[:, None] - u
    rest = reduced[1:, 1:] - reduced.min() + 1  # SciPy reads a zero as no edge
    one, other = np.add(minimum_spanning_tree(np.triu(rest, 1)).nonzero(), 1)
    one, other = np.append(one, [0, 0]), np.append(other, 1 + np.argsort(reduced[0, 1:])[:2])
    return Column(distance[one, other].sum(), np.bincount(np.append(one, other), minlength=len(u)))


result = solve(Lagrangian([one_tree], rhs=np.full(len(cities), 2)))
print(f"no tour is shorter than {result.bound:.2f} ({result.oracle_calls} 1-trees)")
