"""Saccades from the eyes' angles, one sample at a time, at any frame rate."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis._eyes._settings import SaccadeSettings

_BIN_S = 0.0095  # Faster frames are averaged, so that the work and the noise fall with the rate.
_STEP_S = 0.045  # Movement is measured over this, or over one frame if that is longer.
_SLOW_S = 0.5  # The slow phase is the median velocity over this.
_NOISE_S = 5.0
_SETTLE_S = 0.07
_BRISK_S = 0.25  # A longer movement must differ from what follows by more than the noise.
_LONGEST_S = 0.5
_GAP_S = 0.35  # Across a longer loss of the eyes, a change may have been slow.
_QUARTILE_SD = 1.15  # The third quartile of a normal deviate's size.
_MIN_STEPS = 4


class Saccade(NamedTuple):
    """One fast movement of either eye or both. Angles are clockwise, seen from above."""

    time_s: float  # When it was half done.
    start_s: float
    end_s: float
    amplitude_deg: float  # The mean size for the two eyes, signed as their sum is.
    left_deg: float
    right_deg: float


class _Bin(NamedTuple):
    time_s: float
    left_deg: float
    right_deg: float
    head_deg: float


class SaccadeDetector:
    """Finds steps that stand out from the noise and from the slow phase on both sides of them.

    `moving_since_s` is set as soon as a fast movement begins. It becomes a saccade once the eyes
    have settled somewhere new, so a glitch, a shaken head and a change of slow phase do not.
    Nor does a turn that moves the tip of an eye `length_px` long by under half a pixel, as the
    blocks of a compressed video can.
    """

    def __init__(self, settings: SaccadeSettings | None = None, length_px: float = math.inf):
        self.settings = settings or SaccadeSettings()
        self._least_deg = max(self.settings.min_amplitude_deg, math.degrees(1 / length_px))
        self.moving_since_s: float | None = None
        self._time_s = self._opened_s = self._estimated_s = self._fast_s = -math.inf
        self._samples: list[tuple[float, float, float, float]] = []
        self._bins: deque[_Bin] = deque(maxlen=256)
        self._steps: deque[tuple[float, float, float]] = deque()  # Time, and each eye's velocity.
        self._misses: deque[tuple[float, float, float]] = deque()  # Time, and each one's excess.
        self._speeds: list[tuple[float, float]] = []  # Time and excess speed in this movement.
        self._slow_deg_s = (0.0, 0.0)
        self._noise_deg = (math.inf, math.inf)

    @property
    def slow_deg_s(self) -> float:
        """The two eyes' mean slow-phase velocity over the last half second."""
        return sum(self._slow_deg_s) / 2

    def update(
        self, time_s: float, left_deg: float, right_deg: float, head_deg: float = 0.0
    ) -> Saccade | None:
        """Takes the next sample, NaN if untracked. Returns the saccade just confirmed, if any."""
        if not (self._time_s < time_s < math.inf and math.isfinite(left_deg + right_deg)):
            return None
        samples, interval_s, self._time_s = self._samples, time_s - self._time_s, time_s
        if interval_s >= _BIN_S:
            samples.clear()
            self._opened_s = -math.inf
        samples.append((time_s, left_deg, right_deg, head_deg))
        if time_s - self._opened_s < _BIN_S:
            return None
        now = _Bin(*(sum(column) / len(samples) for column in zip(*samples, strict=True)))
        samples.clear()
        self._opened_s = time_s
        return self._take(now)

    def _take(self, now: _Bin) -> Saccade | None:
        bins = self._bins
        if bins and now.time_s - bins[-1].time_s > _GAP_S:
            bins.clear()
            self.moving_since_s = None
        before = next((b for b in reversed(bins) if now.time_s - b.time_s >= _STEP_S), None)
        bins.append(now)
        if before is None:
            return None
        span_s = now.time_s - before.time_s
        left_deg, right_deg = now.left_deg - before.left_deg, now.right_deg - before.right_deg
        excess = left_deg - self._slow_deg_s[0] * span_s, right_deg - self._slow_deg_s[1] * span_s
        self._steps.append((now.time_s, left_deg / span_s, right_deg / span_s))
        self._misses.append((now.time_s, abs(excess[0]), abs(excess[1])))
        size = self._size(excess, self._least_deg / 3)
        speed_deg_s = max(map(abs, excess)) / span_s
        if self.moving_since_s is None:
            if size > 1:
                self.moving_since_s, self._fast_s = before.time_s, now.time_s
                self._speeds = [(now.time_s, speed_deg_s)]
            else:
                self._estimate(now.time_s)
            return None
        earlier = [speed for time_s, speed in self._speeds if time_s < before.time_s - _STEP_S]
        if earlier and speed_deg_s > 3 * max(earlier):  # What went before was only a lead-in.
            self._speeds = [pair for pair in self._speeds if pair[1] > 1.5 * max(earlier)]
            begun_s = (self._speeds[0][0] if self._speeds else now.time_s) - _STEP_S
            self.moving_since_s = max(b.time_s for b in bins if b.time_s <= begun_s)
        self._speeds.append((now.time_s, speed_deg_s))
        # The drift that follows a large saccade is above the noise too, but is no part of it.
        if size > 0.7 and speed_deg_s > 0.2 * max(speed for _, speed in self._speeds):
            self._fast_s = now.time_s
        settled = now.time_s - self._fast_s >= _SETTLE_S and bins[-2].time_s > self._fast_s
        if not settled and self._fast_s - self.moving_since_s < _LONGEST_S:
            return None
        saccade = self._judge(self.moving_since_s) if settled else None
        while saccade and self._misses and self._misses[-1][0] > self.moving_since_s:
            self._misses.pop()
        self.moving_since_s = None
        self._estimate(now.time_s)
        return saccade

    def _size(self, change_deg: Sequence[float], least_deg: float) -> float:
        """Above 1 where a change is beyond both the noise and `least_deg`."""
        (left_deg, right_deg), (left_sd, right_sd) = change_deg, self._noise_deg
        deviations = math.hypot(left_deg / left_sd, right_deg / right_sd)
        largest_deg = max(abs(left_deg), abs(right_deg))
        return min(deviations / self.settings.threshold_sd, largest_deg / least_deg)

    def _estimate(self, time_s: float) -> None:
        """Renews the slow phase, and less often the noise."""
        steps, misses = self._steps, self._misses
        while len(steps) > 5 and time_s - steps[0][0] > _SLOW_S:
            steps.popleft()
        self._slow_deg_s = median([s[1] for s in steps]), median([s[2] for s in steps])
        if len(misses) >= _MIN_STEPS and time_s - self._estimated_s > len(misses) / 2000:
            self._estimated_s = time_s
            while len(misses) > 30 and time_s - misses[0][0] > _NOISE_S:
                misses.popleft()
            # A quartile, since the median is 0 where a video repeats its frames. An estimate
            # from few independent steps is raised by its own uncertainty.
            index = 3 * len(misses) // 4
            independent = min(len(misses), 1 + (time_s - misses[0][0]) / _STEP_S)
            scale = (1 + 4 / independent) / _QUARTILE_SD
            left, right = (sorted([m[eye] for m in misses])[index] for eye in (1, 2))
            self._noise_deg = max(left * scale, 0.02), max(right * scale, 0.02)

    def _judge(self, start_s: float) -> Saccade | None:
        bins = self._bins
        before = [b for b in bins if start_s - _SETTLE_S <= b.time_s <= start_s]
        during = [b for b in bins if start_s <= b.time_s <= self._fast_s]
        after = [b for b in bins if b.time_s >= self._fast_s]
        first, last = (_Bin(*map(median, zip(*side, strict=True))) for side in (before, after))
        span_s, after_s = last.time_s - first.time_s, after[-1].time_s - after[0].time_s
        change = [last[eye] - first[eye] for eye in (1, 2)]
        jump = [change[eye] - self._slow_deg_s[eye] * span_s for eye in (0, 1)]
        lead = 1 + int(abs(jump[1]) > abs(jump[0]))
        onward_deg = (after[-1][lead] - after[0][lead]) / after_s * span_s
        turned_deg = last.head_deg - first.head_deg
        beyond = (change[lead - 1] - onward_deg) / (jump[lead - 1] or math.nan)
        if self._fast_s - start_s > _BRISK_S:
            beyond -= 2 * self._noise_deg[lead - 1] * span_s / after_s / abs(jump[lead - 1] or 1)
        if (
            self._size(jump, self._least_deg) <= 1
            or beyond < 0.4  # It is a new slow phase, which goes on.
            or turned_deg / jump[lead - 1] > 0.5  # The whole head has turned.
        ):
            return None
        times_s = np.array([b.time_s for b in during])
        slow_deg = self._slow_deg_s[lead - 1] * (times_s - first.time_s)
        done = (np.array([b[lead] for b in during]) - first[lead] - slow_deg) / jump[lead - 1]
        done = np.maximum.accumulate(done)
        begun_s, half_s, ended_s = np.interp([0.1, 0.5, 0.9], done, times_s).tolist()
        amplitude_deg = math.copysign((abs(jump[0]) + abs(jump[1])) / 2, sum(jump))
        return Saccade(half_s, begun_s, ended_s, amplitude_deg, *jump)


def detect_saccades(
    times_s: ArrayLike,
    left_deg: ArrayLike,
    right_deg: ArrayLike,
    head_deg: ArrayLike = 0.0,
    settings: SaccadeSettings | None = None,
    length_px: float = math.inf,
) -> list[Saccade]:
    """Runs a `SaccadeDetector` over whole traces."""
    columns = np.broadcast_arrays(times_s, left_deg, right_deg, head_deg)
    found = map(SaccadeDetector(settings, length_px).update, *(c.tolist() for c in columns))
    return [saccade for saccade in found if saccade]
