"""One fish's bout while it lasts: where it began, how far it has turned, and when it is over."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

WINDOW_S = 0.04  # About one beat of the tail, so that the head's yaw is not speed.
BEFORE_S = 0.1  # A bout is traced back this far from when it is noticed.
_REST_S = 0.02, 0.05  # Before the start: where the pose at rest is read.
_PIVOT_LENGTHS = 0.25  # A turn counts as the move that it makes this far along the body.
_REPEAT_S, _REPEAT_SHARE = 0.07, 0.1
_FLIP_RAD = 2.4  # Between frames. Which way round it went cannot be told.
_DIP_SHARE, _SHORTEST_S = 0.4, 0.15


class Sample(NamedTuple):
    time_s: float
    head_px: complex
    heading_rad: float


class FreeBout(NamedTuple):
    start_s: float  # The last moment at rest.
    end_s: float
    fish: int
    x_px: float  # Where it started.
    y_px: float
    heading_rad: float  # At the start, clockwise in the image.
    distance_px: float  # From start to end, straight.
    turn_rad: float  # Clockwise in the image. It can be more than half a circle.
    peak_px_s: float  # Over a window, or a frame if that is longer.


class Swim:
    def __init__(self, lead: Sequence[Sample], length_px: float) -> None:
        """`lead` runs from before the start to the moment at which it was noticed."""
        times_s, heads_px, headings_rad = map(np.array, zip(*lead, strict=True))
        faced = np.exp(1j * headings_rad)
        gone = abs(heads_px - heads_px[0]) + _PIVOT_LENGTHS * length_px * abs(faced - faced[0])
        # The knee of the path, which neither jitter nor the last bout's glide moves far.
        behind = np.interp(times_s, times_s[[0, -1]], gone[[0, -1]]) - gone
        knee = int(behind[:-1].argmax())
        ago_s = times_s[knee] - times_s
        nearest_s = ago_s[ago_s >= min(_REST_S[0], ago_s[0])].min()
        rest = (ago_s >= nearest_s) & (ago_s <= max(_REST_S[1], nearest_s))
        rest_rad = cmath.phase(faced[rest].sum())
        self.start = Sample(lead[knee].time_s, complex(heads_px[rest].mean()), rest_rad)
        self._turn_rad = math.remainder(lead[knee].heading_rad - rest_rad, math.tau)
        self._window = deque(lead[: knee + 1])
        self._step_px = self._speed_px_s = self._peak_px_s = self.moved_px = 0.0
        self._flipped = self._repeated = False
        self._slowest: tuple[float, Sample, float] | None = None  # Speed, when, and turn by then.
        for sample in lead[knee + 1 :]:
            self.add(sample)

    def add(self, now: Sample) -> bool:
        """False if it is left out as a repeated frame: no fish stops dead and then goes on."""
        window, last = self._window, self._window[-1]
        step_px = abs(now.head_px - last.head_px)
        if step_px < _REPEAT_SHARE * self._step_px and (
            now.time_s - last.time_s < _REPEAT_S or not (step_px or self._repeated)
        ):
            self._repeated = True
            return False
        turn_rad = math.remainder(now.heading_rad - last.heading_rad, math.tau)
        self._flipped |= abs(turn_rad) > _FLIP_RAD
        self._turn_rad, self._step_px, self._repeated = self._turn_rad + turn_rad, step_px, False
        window.append(now)
        while len(window) > 2 and window[1].time_s <= now.time_s - WINDOW_S + 1e-9:
            window.popleft()
        first, second = window[0], window[1]
        self.moved_px = abs(now.head_px - first.head_px)
        share = max(now.time_s - WINDOW_S - first.time_s, 0) / (second.time_s - first.time_s)
        then_px = first.head_px + share * (second.head_px - first.head_px)
        self._speed_px_s = abs(now.head_px - then_px) / WINDOW_S
        if self._slowest is None:
            self._peak_px_s = max(self._peak_px_s, self._speed_px_s)
        least_px_s = self._slowest[0] if self._slowest else _DIP_SHARE * self._peak_px_s
        if self._speed_px_s < least_px_s and now.time_s - self.start.time_s > _SHORTEST_S:
            self._slowest = self._speed_px_s, now, self._turn_rad
        return True

    def renewed(self, by_px_s: float) -> bool:
        """Whether it had slowed to a glide, and has now sped up by this much beyond double."""
        return self._slowest is not None and self._speed_px_s > 2 * self._slowest[0] + by_px_s

    def bout(self, fish: int, gliding: bool) -> FreeBout:
        """Up to now, or if it was `gliding`, to when it was slowest."""
        end, turn_rad = self._window[-1]._replace(time_s=self._window[0].time_s), self._turn_rad
        if gliding and self._slowest:
            _, end, turn_rad = self._slowest
        if self._flipped:
            turn_rad = math.remainder(turn_rad, math.tau)
        start_s, rest_px, rest_rad = self.start
        place = rest_px.real, rest_px.imag, rest_rad
        distance_px = abs(end.head_px - rest_px)
        return FreeBout(start_s, end.time_s, fish, *place, distance_px, turn_rad, self._peak_px_s)
