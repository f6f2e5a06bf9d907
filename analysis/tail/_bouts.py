"""Swim bouts from the tail angle, one sample at a time."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.tail._bout_types import BoutType, bout_type
from analysis.tail._kinematics import (
    ROUNDING_S,
    Bout,
    Trace,
    beat_frequency_hz,
    bias_rad,
    first_movement,
    last_movement_s,
)
from analysis.tail._onset import ShapeWatch, swim_like
from analysis.tail._settings import BoutSettings

_MIN_SAMPLES = 3
_RESUM_EVERY = 512
# Bounds the memory and the work of a bout that never ends. Later beats are not counted.
_MAX_BOUT_SAMPLES = 4096
_BRIDGED_S = 0.3  # A tail that beats on both sides of this long a loss of frames is in one bout.


class Onset(NamedTuple):
    start_s: float  # The estimated first movement.
    crossing_s: float  # The first sample whose vigour was above the threshold.


class BoutDetector:
    """Thresholds vigour, the standard deviation of the angle over a trailing window.

    After each `update`, `vigour_rad` is the vigour (NaN on an untracked sample, and until the
    window holds three samples) and `onset` is that of the bout under way, or None.
    `last_type` is the type of the latest bout to have ended, and `moving` holds the first few
    thousand samples of high vigour, in bouts or not.
    """

    def __init__(self, settings: BoutSettings | None = None) -> None:
        self.settings = settings = settings or BoutSettings()
        self.vigour_rad = math.nan
        self.onset: Onset | None = None
        self._last: tuple[Bout, Trace, float] | None = None
        self.moving: Trace = []
        self._shape = ShapeWatch() if settings.early else None
        self._window_s = settings.window_s - ROUNDING_S
        self._threshold_rad = settings.threshold_rad
        self._release_rad = settings.threshold_rad * settings.release_fraction
        self._min_gap_s = settings.min_gap_s - ROUNDING_S
        self._time_s = self._active_s = self._end_s = self._lost_s = -math.inf
        self._interval_s = self._skipped_s = self._excused_s = 0.0
        self._span_s = self._window_s
        self._window: deque[tuple[float, float]] = deque()
        self._before: deque[tuple[float, float]] = deque(maxlen=256)  # What has left the window.
        self._sum = self._squares = 0.0
        self._until_resum = _RESUM_EVERY
        self._swim: Trace = []
        self._rest_rad = self._peak_rad = 0.0

    @property
    def last_type(self) -> BoutType:
        return bout_type(*self._last) if self._last else "unclassed"

    def update(
        self, time_s: float, angle_rad: float, joints_rad: Sequence[float] | None = None
    ) -> Bout | None:
        """Takes the next sample, NaN if untracked. Returns the bout that has just ended, if any.

        A sample that is no later than the one before it is ignored. Only the early rule reads
        `joints_rad`, and without them it does nothing.
        """
        previous_s = self._time_s
        if not previous_s < time_s < math.inf:
            return None
        if not (tracked := -1e6 < angle_rad < 1e6):
            self._lost_s = time_s
        vigour = self.vigour_rad = self._slide(time_s, angle_rad, tracked)
        if (active := vigour > self._release_rad) and len(self.moving) < _MAX_BOUT_SAMPLES:
            self.moving.append((time_s, angle_rad))
        if self.onset is None:
            early = self._shape and self._bent(self._shape, joints_rad if tracked else None)
            if early or vigour > self._threshold_rad:
                recent = self._recent(max(time_s - 3 * self._span_s, self._end_s))
                if early or swim_like(recent, self._lost_s, self._span_s, self._threshold_rad):
                    self._begin(recent)
            return None
        if self._skipped_s and self._active_s == previous_s and self._skipped_s < _BRIDGED_S:
            self._excused_s = self._skipped_s
        if tracked and math.isnan(vigour):  # Among untracked frames, a step is all there is to see.
            active = abs(angle_rad - self._swim[-1][1]) > 2 * self._threshold_rad
        if tracked and len(self._swim) < _MAX_BOUT_SAMPLES:
            self._swim.append((time_s, angle_rad))
        if active:
            self._active_s, self._excused_s = time_s, 0.0
            if vigour > self._peak_rad:
                self._peak_rad = vigour
            return None
        # A tail lost in mid-bout is most likely blurred by its own speed, so it gets more time.
        patience_s = self._min_gap_s + (self._span_s if math.isnan(vigour) else 0.0)
        return self.finish() if time_s - self._active_s >= patience_s + self._excused_s else None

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
        bout = Bout(
            start_s,
            crossing_s,
            end_s,
            end_s - start_s,
            self._peak_rad,
            bias_rad(swim, self._rest_rad, self.settings.bias_window_s),
            beat_frequency_hz(swim, self._threshold_rad),
        )
        self._last = bout, swim, self._rest_rad
        return bout

    def _bent(self, shape: ShapeWatch, joints_rad: Sequence[float] | None) -> bool:
        if joints_rad is None or self._skipped_s or self._time_s - self._end_s < 2 * self._span_s:
            shape.forget()
        return joints_rad is not None and shape.moved(self._time_s, joints_rad)

    def _slide(self, time_s: float, angle_rad: float, tracked: bool) -> float:
        """Moves the window on to `time_s`, and returns the vigour."""
        interval_s = time_s - self._time_s
        # The lesser of two intervals is the frame period, even where one of them is a gap.
        period_s = interval_s if interval_s < self._interval_s else self._interval_s
        self._skipped_s = interval_s - period_s if interval_s > 1.5 * period_s else 0.0
        span_s = 2.5 * period_s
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

    def _begin(self, recent: Trace) -> None:
        time_s = self._time_s
        # What was doubted may have moved the angle, so rest is taken from after it if it can be.
        if len(since := [sample for sample in recent if sample[0] > self._lost_s]) > 4:
            recent = since
        start_s, self._rest_rad = first_movement(recent, self._span_s, self._threshold_rad)
        self.onset = Onset(start_s, time_s)
        self._swim = [sample for sample in recent if sample[0] >= start_s]
        self._active_s, self._excused_s = time_s, 0.0
        self._peak_rad = self.vigour_rad if self.vigour_rad > 0 else 0.0
        if self._shape:
            self._shape.forget()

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
    # A column of a packed record is not aligned, and cannot be read through its buffer.
    times, angles = (
        np.require(np.asarray(each), np.float64, ["A"]) for each in (times_s, angles_rad)
    )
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
