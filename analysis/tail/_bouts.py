"""Swim bouts from the tail angle, one sample at a time."""

import math
from collections import deque
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.tail._kinematics import (
    ROUNDING_S,
    Trace,
    beat_frequency_hz,
    bias_rad,
    first_movement,
    last_movement_s,
)
from analysis.tail._settings import BoutSettings

_MIN_SAMPLES = 3
_RESUM_EVERY = 512
# Bounds the memory and the work of a bout that never ends. Later beats are not counted.
_MAX_BOUT_SAMPLES = 4096


class Onset(NamedTuple):
    start_s: float  # The estimated first movement.
    crossing_s: float  # The first sample whose vigour was above the threshold.


class Bout(NamedTuple):
    """One swim. Angles are positive clockwise in the image."""

    start_s: float  # The estimated first movement.
    crossing_s: float  # The first sample whose vigour was above the threshold.
    end_s: float  # The estimated last movement.
    duration_s: float
    peak_vigour_rad: float
    bias_rad: float  # Mean deflection from rest, early in the bout.
    beat_frequency_hz: float  # NaN if the tail turned back fewer than two times.


class BoutDetector:
    """Thresholds vigour, the standard deviation of the angle over a trailing window.

    After each `update`, `vigour_rad` is the vigour (NaN on an untracked sample, and until the
    window holds three samples) and `onset` is that of the bout under way, or None.
    """

    def __init__(self, settings: BoutSettings | None = None) -> None:
        self.settings = settings = settings or BoutSettings()
        self.vigour_rad = math.nan
        self.onset: Onset | None = None
        self._window_s = settings.window_s - ROUNDING_S
        self._threshold_rad = settings.threshold_rad
        self._release_rad = settings.threshold_rad * settings.release_fraction
        self._min_gap_s = settings.min_gap_s - ROUNDING_S
        self._time_s = self._active_s = self._end_s = -math.inf
        self._interval_s = 0.0
        self._span_s = self._window_s
        self._window: deque[tuple[float, float]] = deque()
        self._before: deque[tuple[float, float]] = deque(maxlen=256)  # What has left the window.
        self._sum = self._squares = 0.0
        self._until_resum = _RESUM_EVERY
        self._swim: Trace = []
        self._rest_rad = self._peak_rad = 0.0

    def update(self, time_s: float, angle_rad: float) -> Bout | None:
        """Takes the next sample, NaN if untracked. Returns the bout that has just ended, if any.

        A sample that is no later than the one before it is ignored.
        """
        if not self._time_s < time_s < math.inf:
            return None
        tracked = -1e6 < angle_rad < 1e6
        vigour = self.vigour_rad = self._slide(time_s, angle_rad, tracked)
        if self.onset is None:
            if vigour > self._threshold_rad:
                self._begin(time_s)
            return None
        if tracked and len(self._swim) < _MAX_BOUT_SAMPLES:
            self._swim.append((time_s, angle_rad))
        if vigour > self._release_rad:
            self._active_s = time_s
            if vigour > self._peak_rad:
                self._peak_rad = vigour
            return None
        # A tail lost in mid-bout is most likely blurred by its own speed, so it gets more time.
        patience_s = self._min_gap_s + (self._span_s if math.isnan(vigour) else 0.0)
        return self.finish() if time_s - self._active_s >= patience_s else None

    def finish(self) -> Bout | None:
        """Ends the bout under way, if any. Call it at the end of the data."""
        if self.onset is None:
            return None
        start_s, crossing_s = self.onset
        self.onset = None
        recent = self._recent(self._active_s - self._span_s)
        moved_s = last_movement_s(recent, self._active_s, self._release_rad)
        end_s = self._end_s = max(moved_s, crossing_s)
        swim = [sample for sample in self._swim if sample[0] <= end_s]
        return Bout(
            start_s,
            crossing_s,
            end_s,
            end_s - start_s,
            self._peak_rad,
            bias_rad(swim, self._rest_rad, self.settings.bias_window_s),
            beat_frequency_hz(swim, self._threshold_rad),
        )

    def _slide(self, time_s: float, angle_rad: float, tracked: bool) -> float:
        """Moves the window on to `time_s`, and returns the vigour."""
        interval_s = time_s - self._time_s
        # The lesser of two intervals is the frame period, even where one of them is a gap.
        span_s = 2.5 * (interval_s if interval_s < self._interval_s else self._interval_s)
        if not self._window_s < span_s < math.inf:
            span_s = self._window_s
        self._time_s, self._interval_s, self._span_s = time_s, interval_s, span_s

        window, total, squares = self._window, self._sum, self._squares
        while window and time_s - window[0][0] >= span_s:
            old = window.popleft()
            self._before.append(old)
            total -= old[1]
            squares -= old[1] * old[1]
        if tracked:
            window.append((time_s, angle_rad))
            total += angle_rad
            squares += angle_rad * angle_rad
        self._until_resum -= 1
        if not self._until_resum:  # Running sums gather rounding errors.
            self._until_resum = _RESUM_EVERY
            total = sum(angle for _, angle in window)
            squares = sum(angle * angle for _, angle in window)
        self._sum, self._squares = total, squares

        count = len(window)
        if not tracked or count < _MIN_SAMPLES:
            return math.nan
        variance = (squares - total * total / count) / count
        return math.sqrt(variance) if variance > 0 else 0.0

    def _begin(self, time_s: float) -> None:
        recent = self._recent(max(time_s - 3 * self._span_s, self._end_s))
        start_s, self._rest_rad = first_movement(recent, self._span_s, self._threshold_rad)
        self.onset = Onset(start_s, time_s)
        self._swim = [sample for sample in recent if sample[0] >= start_s]
        self._active_s, self._peak_rad = time_s, self.vigour_rad

    def _recent(self, since_s: float) -> Trace:
        recent = []
        for sample in chain(reversed(self._window), reversed(self._before)):
            if sample[0] < since_s:
                break
            recent.append(sample)
        return recent[::-1]


def detect_bouts(
    times_s: ArrayLike, angles_rad: ArrayLike, settings: BoutSettings | None = None
) -> tuple[NDArray[np.float64], list[Bout]]:
    """Runs a `BoutDetector` over a whole trace. Returns the vigour (rad) and the bouts."""
    times, angles = np.asarray(times_s, np.float64), np.asarray(angles_rad, np.float64)
    if times.ndim != 1 or times.shape != angles.shape:
        raise InputError(
            f"Times have shape {times.shape} and tail angles {angles.shape}. "
            "Give two one-dimensional arrays of the same length."
        )
    detector = BoutDetector(settings)
    vigour_rad = np.empty(len(times))
    bouts = []
    for index, (time_s, angle_rad) in enumerate(zip(times.data, angles.data, strict=True)):
        if bout := detector.update(time_s, angle_rad):
            bouts.append(bout)
        vigour_rad[index] = detector.vigour_rad
    if bout := detector.finish():
        bouts.append(bout)
    return vigour_rad, bouts
