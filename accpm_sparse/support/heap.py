"""A binary heap in arrays, for Dijkstra's method in kernels. `heapq` takes Numba seconds to compile, and allocates.

`order` holds the items, and `place` says where each of them is. Of items with equal keys, the lowest comes first.
"""

from .arrays import Floats, Ints
from .jit import inner_kernel


@inner_kernel
def lift(order: Ints, place: Ints, key: Floats, item: int, at: int) -> None:
    """Put in order an item whose key has fallen. It is `at` its place, or at the heap's old size if it is new."""
    while at:
        above = order[(at - 1) >> 1]
        if (key[above] < key[item]) | ((key[above] == key[item]) & (above < item)):
            break
        order[at], place[above], at = above, at, (at - 1) >> 1
    order[at], place[item] = item, at


@inner_kernel
def take_least(order: Ints, place: Ints, key: Floats, size: int) -> int:
    """From a heap of `size` items."""
    least, at = order[0], 0
    while 2 * at + 2 < size:  # the gap sinks to the bottom, where the last item fills it
        left, right = order[2 * at + 1], order[2 * at + 2]
        turn = (key[right] < key[left]) | ((key[right] == key[left]) & (right < left))
        below = right if turn else left
        order[at], place[below], at = below, at, 2 * at + 1 + turn
    if at < size - 1:
        lift(order, place, key, order[size - 1], at)
    return int(least)
