"""Names for the types in signatures."""

import os
from typing import Any

import numpy as np

Floats = np.ndarray[Any, np.dtype[np.float64]]  # spelt out, since `numpy.typing` is slow to import
Ints = np.ndarray[Any, np.dtype[np.int64]]
Mask = np.ndarray[Any, np.dtype[np.bool_]]
Solution = dict[str, Any]  # with the keys of a solution file
FilePath = str | os.PathLike[str]
