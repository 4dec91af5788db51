"""Finding what a file lists twice."""

import numpy as np

from ..support.arrays import Ints


def first_repeat(keys: Ints) -> int | None:
    """The place of the first key that has come before."""
    is_first = np.zeros(len(keys), np.bool_)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return None if is_first.all() else int(is_first.argmin())
