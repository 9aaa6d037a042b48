"""Keeps the daemon's memory small."""

import importlib
import sys

_BLAS = "scipy.linalg.cython_blas"


def load_numba_without_blas() -> None:
    """numba loads scipy's linear algebra, 16 MB, only to choose a way for `np.correlate`, which no kernel calls.

    A kernel that does need BLAS still loads it.
    """
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]
