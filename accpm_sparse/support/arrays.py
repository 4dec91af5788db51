"""Names for the types in signatures."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Solution = dict[str, Any]  # with the keys of a solution file
FilePath = str | os.PathLike[str]
