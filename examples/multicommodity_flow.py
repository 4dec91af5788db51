"""Multicommodity flow: price the arcs' capacities, and each commodity takes a shortest path."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from accpm_sparse import Column, Lagrangian, solve

# tail, head, cost, capacity
arcs = np.array([(0, 1, 1, 10), (1, 3, 1, 8), (0, 2, 3, 10), (2, 3, 2, 12), (1, 2, 1, 4), (3, 4, 1, 9), (2, 4, 6, 9)])
tail, head, cost, capacity = arcs.T
number = {(t, h): arc for arc, (t, h) in enumerate(zip(tail, head, strict=True))}


def commodity(source, sink, amount):
    def shortest_path(u):
        graph = csr_array((cost - u, (tail, head)), shape=(5, 5))  # u ≤ 0 on a ≤ row, so tolls are -u
        _, before = dijkstra(graph, indices=source, return_predecessors=True)
        flow, node = np.zeros(len(arcs)), sink
        while node != source:
            flow[number[before[node], node]] = amount
            node = before[node]
        return Column(cost @ flow, flow)

    return shortest_path


blocks = [commodity(0, 3, 7), commodity(0, 4, 6), commodity(1, 4, 5)]
result = solve(Lagrangian(blocks, rhs=capacity, sense="<="))
print(f"least cost {result.bound:.2f}")
print("flows", sum(weight * column.usage for _, weight, column in result.columns).round(2))
print("tolls", abs(result.multipliers).round(2))
