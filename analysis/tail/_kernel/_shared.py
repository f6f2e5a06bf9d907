"""What the parts of the kernel have in common."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
Bytes = NDArray[np.uint8]

OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "reassoc", "nsz"},
}
# Helpers allocate nothing, so they do without reference counts, which would double their time.
compiled = njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
inlined = njit(
    _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS
)

# The columns of a model, which has one row per station.
COLUMNS = 8
WIDTH, EXPECTED, X, Y, HEIGHT, NOISE, OFFSET, WEIGHT = range(COLUMNS)


@inlined
def length(vector: complex) -> float:
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


@inlined
def unit(vector: complex) -> complex:
    return vector * (1.0 / max(length(vector), 1e-12))
