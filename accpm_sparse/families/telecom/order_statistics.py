"""Sums of the k least or greatest keys among a station's pairs, from an order that is kept between nodes."""

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats
from ...support.jit import inner_kernel

Order = NDArray[np.int32]


@inner_kernel
def shell_sort(order: Order, key: Floats) -> None:
    """Sort `order` by `key`. This is quick on a short list that is nearly in order."""
    gap = len(order) // 16 | 1 if len(order) > 100 else 1
    while gap:
        for k in range(gap, len(order)):
            entry = order[k]
            while k >= gap and key[order[k - gap]] > key[entry]:
                order[k] = order[k - gap]
                k -= gap
            order[k] = entry
        gap = gap // 3 | 1 if gap > 1 else 0


@inner_kernel
def extreme_sums(key: Floats, order: Order, status: Floats, greatest: bool, out: Floats) -> None:
    """out[k] is the least sum of k keys, or the greatest. `status` is 0 to leave a pair out, and 1 to force it in."""
    count, total = 0, 0.0
    out[0] = 0.0
    for p in range(len(order)):
        if status[p] == 1:
            count, total = count + 1, total + key[p]
            out[count] = total
    for k in range(len(order)):
        p = order[len(order) - 1 - k if greatest else k]
        if status[p] > 1:
            count, total = count + 1, total + key[p]
            out[count] = total
