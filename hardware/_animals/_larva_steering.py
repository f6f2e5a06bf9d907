"""Which way the simulated larva turns: with drifting dots, and with a scene fixed in its world."""

import math
from dataclasses import replace

import numpy as np

from hardware._animals._larva_bout import Bout
from hardware._animals._larva_settings import LarvaSettings
from stimuli import Masked, Placed, RandomDots, Stimulus

_NOISE, _BOUND = 0.25, 0.4  # The integrator's standard deviation and bound, in coherence.
_BELOW_HZ, _ABOVE_HZ = 0.8, 2.0
_TURN_DEG, _TURN_SPREAD_DEG, _FORWARD_SPREAD_DEG = 22.0, 25.0, 5.0
_BIAS_RAD_DEG = 0.025  # How far the tail bends, for each degree that a free larva would turn.


def unwrapped(stimulus: Stimulus) -> tuple[Stimulus, float | None]:
    """What is placed or masked, and how far to the left it is turned. None if it is not placed."""
    turned_deg = None
    while isinstance(stimulus, Placed | Masked):
        if isinstance(stimulus, Placed):
            turned_deg = (turned_deg or 0.0) + stimulus.heading_deg
        stimulus = stimulus.stimulus
    return stimulus, turned_deg


class Steering:
    """A leaky, noisy integrator of leftward coherence, with a bound (Bahl and Engert 2020)."""

    def __init__(self, settings: LarvaSettings, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        self._evidence = 0.0
        self._side: float | None = None  # +1 for a turn to the left, 0 for none.

    def watch_dots(self, dots: RandomDots, turned_deg: float, step_s: float) -> float:
        """Takes in a frame of dots, and returns the rate of bouts (Hz)."""
        seen = dots.speed_mm_s and dots.level != dots.background
        leftward = math.sin(math.radians(dots.direction_deg + turned_deg)) * dots.coherence
        drive = self._settings.dot_sensitivity * leftward * np.sign(dots.speed_mm_s) * bool(seen)
        kept = math.exp(-step_s / self._settings.dot_tau_s)
        noise = _NOISE * math.sqrt(1 - kept**2) * self._random.normal()
        self._evidence = drive + (self._evidence - drive) * kept + noise
        self._side = math.copysign(abs(self._evidence) > _BOUND, self._evidence)
        return _ABOVE_HZ if self._side else _BELOW_HZ

    def watch_stripes(self, leftward: float) -> None:
        """`leftward` is the sine of the angle from the larva's heading to their motion."""
        self._side = leftward

    def look_away(self) -> None:
        self._side, self._evidence = None, 0.0

    def steer(self, bout: Bout) -> Bout:
        if self._side is None:
            return bout
        spread_deg = max(abs(self._side) * _TURN_SPREAD_DEG, _FORWARD_SPREAD_DEG)
        return turning(bout, self._random.normal(self._side * _TURN_DEG, spread_deg))


def turning(bout: Bout, left_deg: float) -> Bout:
    """A tail bent to the left, which is clockwise from above, turns a larva to the left."""
    return replace(bout, bias_rad=float(np.clip(_BIAS_RAD_DEG * left_deg, -1.8, 1.8)), turn_s=0.08)
