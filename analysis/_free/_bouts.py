"""Bouts of free fish, from their heads' positions, as the frames come."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_WINDOW_S = 0.04  # About one beat of the tail, so that the head's yaw is not speed.
_START, _STOP, _LEFT_REST = 0.04, 0.02, 0.012  # Body lengths moved within a window.
_JITTER_PX = 0.6
_LEAST_LENGTHS, _LEAST_TURN_RAD = 0.08, 0.25
_LONGEST_GAP_S = 0.1


class FreeBout(NamedTuple):
    start_s: float  # The last moment at rest.
    end_s: float
    fish: int
    x_px: float  # Where it started.
    y_px: float
    heading_rad: float  # At the start, clockwise in the image.
    distance_px: float  # From start to end, straight.
    turn_rad: float  # Clockwise in the image, from -π to π.
    peak_px_s: float  # Over a window, or a frame if that is longer.


class FreeBoutDetector:
    """A bout in which the fish was lost for over 0.1 s is dropped."""

    def __init__(self, count: int, length_px: float) -> None:
        self._length_px = length_px
        self._start_px = max(_START * length_px, _JITTER_PX)
        self._recent: deque[tuple[float, NDArray[np.complex128], NDArray[np.float64]]] = deque()
        self._earlier = self._recent.copy()  # A turn begins before the head has gone far.
        self._open: dict[int, list[float]] = {}  # Start, x, y, heading, peak, and last seen.
        self._ended_s = np.full(count, -math.inf)
        self.swimming = np.zeros(count, bool)

    def push(
        self, time_s: float, heads_px: NDArray[np.complex128], headings_rad: NDArray[np.float64]
    ) -> list[FreeBout]:
        """Those that have ended. Lost fish are NaN. The arrays are kept, so give new ones."""
        recent = self._recent
        recent.append((time_s, heads_px, headings_rad))
        while len(recent) > 2 and recent[1][0] <= time_s - _WINDOW_S + 1e-9:
            self._earlier.append(recent.popleft())
        while self._earlier and self._earlier[0][0] < time_s - 2 * _WINDOW_S:
            self._earlier.popleft()
        then_s, before_px, _ = recent[0]
        moved_px = abs(heads_px - before_px)
        ended = []
        for fish in np.flatnonzero((moved_px > self._start_px) | self.swimming).tolist():
            own = self._open.get(fish) or self._begin(fish)
            moved = float(moved_px[fish])
            if math.isnan(moved):
                if time_s - own[5] > _LONGEST_GAP_S + _WINDOW_S:
                    self._close(fish, time_s)
                continue
            own[4:] = max(own[4], moved / (time_s - then_s)), time_s
            if moved < self._start_px * _STOP / _START:
                self._close(fish, then_s)
                distance_px = abs(complex(heads_px[fish]) - complex(*own[1:3]))
                turn_rad = cmath.phase(cmath.rect(1, headings_rad[fish] - own[3]))
                if (
                    distance_px > _LEAST_LENGTHS * self._length_px
                    or abs(turn_rad) > _LEAST_TURN_RAD
                ):
                    start_s, x_px, y_px, heading_rad, peak, _ = own
                    place = x_px, y_px, heading_rad
                    ended.append(
                        FreeBout(start_s, then_s, fish, *place, distance_px, turn_rad, peak)
                    )
        return ended

    def _begin(self, fish: int) -> list[float]:
        since_s, near_px = self._ended_s[fish], self._start_px * _LEFT_REST / _START
        frames = [f for f in self._earlier if f[0] > since_s and np.isfinite(f[2][fish])]
        frames += self._recent
        start_s, rest_px, rest_rad = frames[0]
        for time_s, heads_px, _ in frames:
            if not abs(heads_px[fish] - rest_px[fish]) < near_px:
                break
            start_s = time_s
        rest, start_s = complex(rest_px[fish]), max(start_s, float(self._ended_s[fish]))
        self._open[fish] = [start_s, rest.real, rest.imag, float(rest_rad[fish]), 0.0, start_s]
        self.swimming[fish] = True
        return self._open[fish]

    def _close(self, fish: int, time_s: float) -> None:
        del self._open[fish]
        self.swimming[fish], self._ended_s[fish] = False, time_s
