"""What counts as a burst spike."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

BURST_ISI_S = (0.003, 0.010)

# Sampled intervals land exactly on the limits. Rounding, or a sample clock that drifts by up to
# 200 ppm, must not decide on which side they fall.
_SLACK_S = 2e-6


def is_burst_interval(interval_s: float, isi_s: tuple[float, float] = BURST_ISI_S) -> bool:
    """Whether the spike that ends this interval is a burst spike: low < ISI ≤ high."""
    return bool(_within(np.float64(interval_s), isi_s))


def is_burst(
    times_s: ArrayLike, isi_s: tuple[float, float] = BURST_ISI_S, previous_s: float = -math.inf
) -> NDArray[np.bool_]:
    """Marks each spike of one cell's sorted train that follows an interval low < ISI ≤ high.

    `previous_s` is the spike before the first, where there is one.
    """
    return np.asarray(_within(np.diff(np.asarray(times_s, np.float64), prepend=previous_s), isi_s))


def _within(
    interval_s: np.float64 | NDArray[np.float64], isi_s: tuple[float, float]
) -> np.bool_ | NDArray[np.bool_]:
    return (interval_s > isi_s[0] + _SLACK_S) & (interval_s <= isi_s[1] + _SLACK_S)
