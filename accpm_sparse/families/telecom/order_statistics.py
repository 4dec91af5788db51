"""Sums of the k least or greatest keys among a station's pairs, from an order that is kept between nodes."""

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats
from ...support.jit import inner_kernel

Order = NDArray[np.uint32]  # unsigned, as Numba tests a signed index for counting from the end


@inner_kernel
def shell_sort(order: Order, key: Floats) -> None:
    """Sort `order` by `key`. This is quick on a short list that is nearly in order."""
    gap = len(order) // 16 | 1 if len(order) > 100 else 1
    while gap:
        for k in range(gap, len(order)):
            entry, place = order[k], k
            value = key[entry]
            while place >= gap and key[order[np.uint64(place - gap)]] > value:
                order[np.uint64(place)] = order[np.uint64(place - gap)]
                place -= gap
            order[np.uint64(place)] = entry
        gap = gap // 3 | 1 if gap > 1 else 0


@inner_kernel
def sort_optional(key: Floats, order: Order, status: Floats, lists: Order) -> int:
    """List the pairs whose `status` is above 1 in lists[0], by `key`, and return their number.

    The others keep their places in `order`, so that it is still nearly right when the search backtracks.
    """
    optional, places, count = lists[0], lists[1], 0
    for k in range(len(order)):
        optional[count], places[count] = order[k], k
        count += status[order[k]] > 1
    shell_sort(optional[:count], key)
    for k in range(count):
        order[places[k]] = optional[k]
    return count


@inner_kernel
def extreme_sums(key: Floats, optional: Order, status: Floats, greatest: bool, out: Floats) -> None:
    """out[k] is the least sum of k keys, or the greatest: all with a `status` of 1, and then the sorted `optional`.

    `out` must have room for the first kind, and takes as many of the second as fit.
    """
    count, total = 0, 0.0
    out[0] = 0.0
    for p in range(len(key)):
        if status[p] == 1:
            count, total = count + 1, total + key[p]
            out[count] = total
    for k in range(min(len(optional), len(out) - 1 - count)):
        total += key[optional[len(optional) - 1 - k if greatest else k]]
        out[count + 1 + k] = total
