"""Tells ON cells from OFF cells by their answer to steps in the local field."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

_FEWEST_STEPS = 4
_CLEAR_T = 3.5


def classify_on_off(
    steps_v: Sequence[float], responses: Sequence[float]
) -> Literal["ON", "OFF", "unclear"]:
    """`responses` are the spikes during each step minus those in as long a time before it.

    Welch's t compares the steps up with the steps down. It needs four of each, and |t| > 3.5.
    """
    steps, counts = np.asarray(steps_v), np.asarray(responses, np.float64)
    up, down = counts[steps > 0], counts[steps < 0]
    if min(len(up), len(down)) < _FEWEST_STEPS:
        return "unclear"
    # Counts are whole, so a few equal ones do not show that their variance is below one.
    error = math.sqrt(sum(max(float(side.var(ddof=1)), 1.0) / len(side) for side in (up, down)))
    t = (up.mean() - down.mean()) / error
    return "ON" if t > _CLEAR_T else "OFF" if t < -_CLEAR_T else "unclear"
