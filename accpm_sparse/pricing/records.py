"""Arrays of records, for the block solvers' kernels.

Numba passes seven words for each array at every call, so fields that are used together are gathered in one record.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(align: bool = True, **fields: str) -> np.dtype[Any]:
    """A dtype whose fields are attributes of its elements, in a kernel and also with Numba switched off.

    >>> float(np.ones(1, record(low="f8", high="f8"))[0].high)
    1.0
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=align)))
