"""How a head-fixed larva would have moved, from its tail, one sample at a time."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from pydantic import Field

from analysis._settings import Settings

_BEFORE_S = 0.1  # A bout is noticed within this of its first movement.
_REST_S = 0.3  # The resting angle is averaged over about this.
_FIRST_VIGOUR_RAD = 0.4  # Stands in for the median bout until there is one.


class SwimSettings(Settings):
    """How the tail's movement becomes speed and turning."""

    mm_s_per_rad: float | None = Field(default=None, gt=0, le=100_000)
    """Forward speed for each radian of vigour. Default: from the larva's bouts so far."""
    bout_speed_mm_s: float = Field(default=20.0, gt=0, le=500)
    """That default gives its median bout this mean speed."""
    turn_per_s: float = Field(default=10.0, gt=0, le=1000)
    """The rate of turning over the tail's deflection: 10° held for 0.1 s turns it by 10°."""
    mirrored: bool = False
    """The camera shows the larva as from below, so a clockwise tail is on its right."""


class Swim(NamedTuple):
    """One bout, at a gain of 1."""

    start_s: float
    end_s: float  # When it was known to be over.
    turn_deg: float  # To the left.
    distance_mm: float


class Swimmer:
    """In a bout, speed ∝ vigour, and the rate of turning ∝ the tail's deflection from rest.

    Beats cancel in the integral and a lasting bend does not. A larva turns to its tail's side.
    """

    def __init__(self, settings: SwimSettings) -> None:
        self.swims: list[Swim] = []
        self._settings = settings
        self._per_s = -settings.turn_per_s if settings.mirrored else settings.turn_per_s
        self._recent: deque[tuple[float, float, float]] = deque()  # Time, interval and angle.
        self._vigours_rad: deque[float] = deque(maxlen=200)
        self._mm_s_per_rad = settings.mm_s_per_rad or settings.bout_speed_mm_s / _FIRST_VIGOUR_RAD
        self._time_s = self._rest_rad = math.nan
        self._start_s: float | None = None
        self._vigour_rad = self._effort_rad_s = self._turn_rad = 0.0

    def update(
        self, time_s: float, angle_rad: float, vigour_rad: float, start_s: float | None
    ) -> tuple[float, float]:
        """The step forward (mm) and the turn to the left (rad) since the last sample.

        `start_s` is that of the bout under way, if any. An untracked tail keeps its speed, since
        it is most likely blurred by it, and does not turn.
        """
        step_s = min(time_s - self._time_s, _BEFORE_S) if time_s > self._time_s else 0.0
        self._time_s = time_s
        if self._start_s is not None and start_s != self._start_s:
            self._end(self._start_s)
        recent = self._recent
        if angle_rad == angle_rad:
            recent.append((time_s, step_s, angle_rad))
            if self._rest_rad != self._rest_rad:
                self._rest_rad = angle_rad
        if start_s is None:
            while recent and time_s - recent[0][0] > _BEFORE_S:
                _, old_s, old_rad = recent.popleft()
                self._rest_rad += (old_rad - self._rest_rad) * old_s / _REST_S
            return 0.0, 0.0
        self._start_s = start_s
        # On a bout's first sample this takes in all of it that came before it was noticed.
        bend_rad_s = sum(dt * (angle - self._rest_rad) for t, dt, angle in recent if t >= start_s)
        recent.clear()
        self._vigour_rad = vigour_rad if vigour_rad == vigour_rad else self._vigour_rad
        self._effort_rad_s += self._vigour_rad * step_s
        self._turn_rad += self._per_s * bend_rad_s
        return self._mm_s_per_rad * self._vigour_rad * step_s, self._per_s * bend_rad_s

    def _end(self, start_s: float) -> None:
        distance_mm = self._mm_s_per_rad * self._effort_rad_s
        self.swims.append(Swim(start_s, self._time_s, math.degrees(self._turn_rad), distance_mm))
        if self._settings.mm_s_per_rad is None and self._effort_rad_s > 0:
            self._vigours_rad.append(self._effort_rad_s / (self._time_s - start_s))
            self._mm_s_per_rad = self._settings.bout_speed_mm_s / statistics.median(
                self._vigours_rad
            )
        self._start_s, self._effort_rad_s, self._turn_rad = None, 0.0, 0.0
