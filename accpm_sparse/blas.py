"""SciPy's BLAS and LAPACK, without the rest of `scipy.linalg`, which takes longer to import than a small solve."""

import sys

from .extensions import extension

try:
    if sys.platform != "linux":
        import scipy  # noqa: F401  (it says where its shared libraries are)
    blas, lapack = extension("scipy.linalg._fblas"), extension("scipy.linalg._flapack")
except ImportError:
    import scipy.linalg

    blas, lapack = scipy.linalg.blas, scipy.linalg.lapack
