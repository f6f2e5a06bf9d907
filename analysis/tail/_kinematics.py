"""Measures of one bout. Its traces are short and the loop is waiting, so they are plain lists."""

import math
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

Trace = list[tuple[float, float]]  # Time (s) and angle (rad) of tracked samples, oldest first.

# Durations that are a whole number of frames must not depend on how their times were rounded.
ROUNDING_S = 1e-6
# The median of |a - b|, for two draws from a normal distribution, in standard deviations.
_MEDIAN_STEP = 0.954


class Bout(NamedTuple):
    """One swim. Angles are positive clockwise in the image."""

    start_s: float  # The estimated first movement.
    crossing_s: float  # The first sample whose vigour was above the threshold.
    end_s: float  # The estimated last movement.
    duration_s: float
    peak_vigour_rad: float
    bias_rad: float  # Mean deflection from rest, early in the bout.
    beat_frequency_hz: float  # NaN if the tail turned back fewer than two times.


def first_movement(trace: Trace, window_s: float, threshold_rad: float) -> tuple[float, float]:
    """When the movement that ends `trace` began (s), and the resting angle before it (rad).

    Goes back from the last sample to where the angle last lay within the noise around rest, and
    returns the time halfway between that sample and the next.
    """
    crossing_s = trace[-1][0]
    still = [angle for time_s, angle in trace if crossing_s - time_s >= window_s] or [trace[0][1]]
    rest_rad = median(still[len(still) // 2 :])
    steps = [abs(b - a) for a, b in pairwise(still)] or [0.0]
    # Compression and repeated frames hide the noise between samples, hence the lower bound. It is
    # higher for a slow camera, between whose frames the posture drifts further.
    period_s = (crossing_s - trace[0][0]) / max(len(trace) - 1, 1)
    least_rad = threshold_rad * min(max(period_s / window_s, 0.2), 0.4)
    margin_rad = min(max(3 * median(steps) / _MEDIAN_STEP, least_rad), threshold_rad)

    first = len(trace) - 1
    for index in range(first - 1, -1, -1):
        time_s, angle_rad = trace[index]
        if crossing_s - time_s >= window_s:
            break
        # A tail that has held a slightly new posture for a while had not begun to beat.
        if abs(angle_rad - rest_rad) < threshold_rad and _held(trace, index, window_s, margin_rad):
            break
        # A beating tail passes through rest, so a brief return does not end the search. But it
        # takes a clearer deflection to carry on past one.
        if abs(angle_rad - rest_rad) > margin_rad * (1 if index == first - 1 else 1.5):
            first = index
        elif trace[first][0] - time_s > 0.22 * window_s:
            break
    if first <= 2 and crossing_s - trace[0][0] < window_s:  # It was moving when it came in sight.
        first = 0
    moved_s = trace[first][0]
    if first and (gap_s := moved_s - trace[first - 1][0]) < window_s:
        moved_s -= min(gap_s / 2, *[b[0] - a[0] for a, b in pairwise(trace[first - 1 :])])
    return moved_s, rest_rad


def _held(trace: Trace, index: int, window_s: float, margin_rad: float) -> bool:
    """Whether the angle was as at `index` for a third of a window up to it."""
    time_s, angle_rad = trace[index]
    for earlier in range(index - 1, -1, -1):
        if abs(trace[earlier][1] - angle_rad) > margin_rad:
            break
        if time_s - trace[earlier][0] > window_s / 3:
            return True
    return False


def last_movement_s(trace: Trace, active_s: float, margin_rad: float) -> float:
    """When the angle came within `margin_rad` of its value at `active_s`, and stayed there.

    `active_s` is the last time of high vigour, which lags the movement by up to a window.
    """
    active = [sample for sample in trace if sample[0] <= active_s]
    if not active:
        return active_s
    settled_s, final_rad = active[-1]
    for time_s, angle_rad in reversed(active):
        if abs(angle_rad - final_rad) > margin_rad:
            break
        settled_s = time_s
    return settled_s


def bias_rad(swim: Trace, rest_rad: float, window_s: float) -> float:
    """The mean of angle − rest over the first `window_s` of a bout."""
    until_s = swim[0][0] + max(window_s - ROUNDING_S, 0.0)
    return fmean([angle for time_s, angle in swim if time_s <= until_s]) - rest_rad


def reversals(swim: Trace, prominence_rad: float) -> Trace:
    """The extremes of the angle that it both reaches and comes back from by `prominence_rad`."""
    found, rest = [], iter(swim)
    low = high = swim[0]
    for extreme in rest:
        if extreme[1] < low[1]:
            low = extreme
        elif extreme[1] > high[1]:
            high = extreme
        if high[1] - low[1] > prominence_rad:
            break
    direction = 1.0 if extreme is high else -1.0
    for sample in rest:
        if (change_rad := (sample[1] - extreme[1]) * direction) > 0:
            extreme = sample
        elif change_rad < -prominence_rad:
            found.append(extreme)
            direction, extreme = -direction, sample
    return found


def beat_frequency_hz(swim: Trace, prominence_rad: float) -> float:
    """1 / (2 × the mean time between reversals of the tail), leaving out pauses."""
    halves_s = [b[0] - a[0] for a, b in pairwise(reversals(swim, prominence_rad))]
    if not halves_s:
        return math.nan
    if len(halves_s) > 2:
        halves_s.pop()  # It is often cut short by the return to rest.
    pause_s = 2.5 * median(halves_s)
    return 0.5 / fmean([half_s for half_s in halves_s if half_s < pause_s])
