"""Measures of one bout. Its traces are short and the loop is waiting, so they are plain lists."""

import math
from itertools import pairwise
from statistics import fmean, median

Trace = list[tuple[float, float]]  # Time (s) and angle (rad) of tracked samples, oldest first.

# Durations that are a whole number of frames must not depend on how their times were rounded.
ROUNDING_S = 1e-6
# The median of |a - b|, for two draws from a normal distribution, in standard deviations.
_MEDIAN_STEP = 0.954


def first_movement(trace: Trace, window_s: float, threshold_rad: float) -> tuple[float, float]:
    """When the movement that ends `trace` began (s), and the resting angle before it (rad).

    Goes back from the last sample to where the angle last lay within the noise around rest, and
    returns the time halfway between that sample and the next.
    """
    crossing_s = trace[-1][0]
    still = [angle for time_s, angle in trace if crossing_s - time_s >= window_s] or [trace[0][1]]
    rest_rad = median(still[len(still) // 2 :])
    steps = [abs(b - a) for a, b in pairwise(still)] or [0.0]
    # Compression and repeated frames hide the noise between samples, hence the lower bound.
    margin_rad = min(max(3 * median(steps) / _MEDIAN_STEP, 0.2 * threshold_rad), threshold_rad)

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
    moved_s = trace[first][0]
    if first and moved_s - trace[first - 1][0] < window_s:
        moved_s = (moved_s + trace[first - 1][0]) / 2
    return moved_s, rest_rad


def _held(trace: Trace, index: int, window_s: float, margin_rad: float) -> bool:
    """Whether the angle was as at `index` for three samples, and a third of a window, up to it."""
    time_s, angle_rad = trace[index]
    for earlier in range(index - 1, -1, -1):
        if abs(trace[earlier][1] - angle_rad) > margin_rad:
            break
        if index - earlier >= 2 and time_s - trace[earlier][0] > window_s / 3:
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


def beat_frequency_hz(swim: Trace, prominence_rad: float) -> float:
    """1 / (2 × the mean time between reversals of the tail), leaving out pauses.

    A reversal is an extreme of the angle from which it comes back by `prominence_rad`.
    """
    reversals_s = []
    direction = 0.0
    extreme_s, extreme_rad = swim[0]
    for time_s, angle_rad in swim:
        change_rad = angle_rad - extreme_rad
        if change_rad * direction > 0:
            extreme_s, extreme_rad = time_s, angle_rad
        elif abs(change_rad) > prominence_rad:
            if direction:
                reversals_s.append(extreme_s)
            direction = math.copysign(1, change_rad)
            extreme_s, extreme_rad = time_s, angle_rad
    halves_s = [b - a for a, b in pairwise(reversals_s)]
    if not halves_s:
        return math.nan
    if len(halves_s) > 2:
        halves_s.pop()  # It is often cut short by the return to rest.
    pause_s = 2.5 * median(halves_s)
    return 0.5 / fmean([half_s for half_s in halves_s if half_s < pause_s])
