"""The order in which open nodes leave, and what is kept of those that are forgotten."""

import math

import numpy as np

from accpm_sparse.search.frontier import Frontier
from accpm_sparse.search.worker import Node


def filled(bounds, memory=1 << 30, size=0):
    frontier = Frontier(memory)
    for number, bound in enumerate(bounds):
        frontier.push(Node(bound, number, size))
    return frontier


def test_the_weakest_bound_leaves_first_and_of_equals_the_newest():
    frontier = filled([3, 1, 2, 1])
    assert [frontier.pop().state for _ in range(4)] == [3, 1, 2, 0] and frontier.bound() == math.inf


def test_the_bound_follows_any_mixture_of_pushes_and_pops():
    random, frontier, held = np.random.default_rng(0), Frontier(1 << 30), []
    for number in range(2000):
        if held and random.random() < 0.48:
            newest = random.random() < 0.7
            expected = held[-1] if newest else min(held)
            assert frontier.pop(newest) == expected
            held.remove(expected)
        else:
            held.append(Node(random.random(), number, 0))
            frontier.push(held[-1])
        assert frontier.bound() == min((node.bound for node in held), default=math.inf)


def test_past_half_the_memory_the_newest_leaves_first():
    assert filled([1, 2, 3], 5 << 20, 1 << 20).pop().bound == 3


def test_forgotten_nodes_are_the_least_promising_and_leave_their_bound():
    frontier = filled(range(9), 9 << 20, 1 << 20)
    assert [node.bound for node in frontier.nodes()] == list(range(7))
    while frontier:
        frontier.pop()
    assert frontier.bound() == 7
