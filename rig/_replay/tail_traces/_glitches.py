"""Values in another program's tail angles that are its tracker's failures, and no movement."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig._replay.tail_traces._tracked import Floats

_LEAP_RAD = 0.2  # A smaller step can start no bout.
_STILL = 0.25  # The tail around a glitch moves by less than this share of its leap.
_AROUND = 4  # Frames on each side.
_BRIEF_S = 0.01  # A stroke out and back takes longer.


def without_placeholders(values: Floats) -> Floats:
    """NaN for the codes, such as -999 or 9999, that no angle in any unit reaches."""
    return np.where(abs(values) >= 999, np.nan, values)


def glitches(time_s: Floats, angle_rad: Floats) -> NDArray[np.bool_]:
    """Frames in which the angle leaps away from a still tail and back again, with no stroke.

    Either it is back sooner than a tail could be, or it holds one exact value meanwhile, as when
    a tracker writes 0 for a tail that it has lost.
    """
    found = np.zeros(len(angle_rad), bool)
    if len(angle_rad) <= 2 * _AROUND:
        return found
    steps = np.diff(angle_rad)
    leaps = np.flatnonzero(abs(steps) > _LEAP_RAD)
    spans = sliding_window_view(angle_rad, _AROUND)
    changes = np.append(0, np.cumsum(steps != 0))
    for last, end in zip(leaps.tolist(), leaps[1:].tolist(), strict=False):
        if last < _AROUND - 1 or end + 1 >= len(spans):
            continue
        brief = time_s[end + 1] - time_s[last] <= _BRIEF_S + 1e-6
        held = changes[end] == changes[last + 1] and (end > last + 1 or angle_rad[end] == 0)
        if brief or held:
            around = np.append(spans[last + 1 - _AROUND], spans[end + 1])
            if np.ptp(around) < _STILL * min(abs(steps[last]), abs(steps[end])):
                found[last + 1 : end + 1] = True
    return found
