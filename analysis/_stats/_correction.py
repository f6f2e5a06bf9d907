"""Corrections of p-values for several tests. A NaN is no test, and stays NaN."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Bounds the chance of any false discovery, however the tests depend on each other."""
    p, order = _ranked(p_values)
    p[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return p


def benjamini_hochberg(p_values: ArrayLike) -> NDArray[np.float64]:
    """Bounds the expected share of discoveries that are false."""
    p, order = _ranked(p_values)
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    p[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return p


def _ranked(p_values: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    p = np.array(p_values, dtype=np.float64)
    return p, np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
