"""What the parts of the kernel have in common."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Points = NDArray[np.complex128]
Bytes = NDArray[np.uint8]

OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Inputs are checked to be finite, and no divisor can be zero.
    "fastmath": {"contract", "arcp", "reassoc", "nsz", "nnan", "ninf"},
    # Nothing is allocated, so there is no need for reference counts, which would double the time.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, inline: bool = False) -> _Function:
    """Marks a function that only other compiled functions call."""
    options: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True, "forceinline": inline}
    return cast(_Function, njit(**options)(function))


def inlined(function: _Function) -> _Function:
    return compiled(function, inline=True)


def pasted(function: _Function) -> _Function:
    """Marks a function with one caller. Each level of calls would compile all below it again."""
    return cast(_Function, njit(inline="always", **OPTIONS)(function))


# The columns of a model, which has one row per station.
COLUMNS = 8
WIDTH, CONTRAST, EXPECTED, HEIGHT, NOISE, OFFSET, WEIGHT, MASS = range(COLUMNS)


@inlined
def length(vector: complex) -> float:
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


@inlined
def unit(vector: complex) -> complex:
    return vector * (1.0 / max(length(vector), 1e-12))
