"""How the simulated larva's eyes move: they follow stripes, reset, and converge to hunt."""

import math

import numpy as np

from hardware._animals._larva_settings import LarvaSettings
from stimuli import Windmill

_SACCADE_S = 0.07
_FOLLOW_S = 0.05  # The slow phase takes up a new speed with this time constant.
_FULL_GAIN_DEG_S = 20.0  # The gain falls at higher speeds.
_ONE_EYED = {"both": (1.0, 1.0), "left": (0.8, 0.4), "right": (0.4, 0.8)}
_CONVERGED_DEG = 33.0  # Each eye's turn towards the nose.
_STEP_S = 0.005


def visibility(stripes: Windmill, settings: LarvaSettings) -> float:
    """From 0 at the threshold of contrast, which rises to 1 at the acuity, up with its log to 1."""
    keenness = math.cos(math.pi / 2 * min(stripes.cycles_deg / settings.acuity_cycles_deg, 1.0))
    faintness = math.log(max(stripes.contrast, 1e-9)) / math.log(settings.contrast_threshold)
    return min(max(1.3 * (keenness - faintness), 0.0), 1.0)


class LarvaEyes:
    """Angles are clockwise from above, left eye first. `saccades_s` is the truth, for tests."""

    def __init__(self, settings: LarvaSettings, random: np.random.Generator) -> None:
        self.saccades_s: list[float] = []
        self._settings, self._random = settings, random
        self._time_s = 0.0
        self._gaze_deg, self._speed_deg_s, self._wanted_deg_s = 0j, 0j, 0j  # Left + i·right.
        self._jumps: list[tuple[float, complex]] = []  # The start and size of those not yet over.
        self._limit_deg = random.uniform(9.0, 14.0)
        self._glance_s = self._next_glance_s()

    def follow(self, time_s: float, stripes: Windmill | None, elapsed_s: float) -> None:
        """Takes in what is displayed from `time_s` on."""
        if stripes is None and not self._wanted_deg_s:
            return
        self.angles_deg(time_s)
        self._wanted_deg_s = 0j
        if stripes is not None and stripes.speed_deg_s:
            gain = self._settings.okr_gain * visibility(stripes, self._settings)
            gain *= min(1.0, _FULL_GAIN_DEG_S / abs(stripes.speed_deg_s)) ** 0.8
            speed = stripes.speed_deg_s * math.cos(2 * math.pi * stripes.frequency_hz * elapsed_s)
            self._wanted_deg_s = gain * speed * complex(*_ONE_EYED[stripes.eye])

    def converge(self, start_s: float, end_s: float) -> None:
        """Converges with a saccade, and parts again with another."""
        self._jumps += [(start_s, _CONVERGED_DEG * (1 - 1j)), (end_s, _CONVERGED_DEG * (1j - 1))]
        self.saccades_s += [start_s + _SACCADE_S / 2, end_s + _SACCADE_S / 2]

    def angles_deg(self, time_s: float) -> complex:
        """Left + i·right. Time never goes back: an earlier one gives the latest angles."""
        while time_s > self._time_s:
            moving = self._wanted_deg_s or abs(self._speed_deg_s) > 1e-6
            self._step(min(time_s, self._time_s + _STEP_S if moving else self._glance_s))
        angles_deg = self._gaze_deg
        for start_s, size_deg in self._jumps:
            done = min(max((self._time_s - start_s) / _SACCADE_S, 0.0), 1.0)
            angles_deg += size_deg * (0.5 - 0.5 * math.cos(math.pi * done))
        return angles_deg

    def _step(self, to_s: float) -> None:
        step_s, self._time_s = to_s - self._time_s, to_s
        gap = self._speed_deg_s - self._wanted_deg_s
        left = math.exp(-step_s / _FOLLOW_S)
        self._gaze_deg += self._wanted_deg_s * step_s + gap * _FOLLOW_S * (1 - left)
        self._speed_deg_s = self._wanted_deg_s + gap * left
        self._gaze_deg += sum(size for start_s, size in self._jumps if start_s + _SACCADE_S <= to_s)
        self._jumps = [jump for jump in self._jumps if jump[0] + _SACCADE_S > to_s]
        glance = to_s >= self._glance_s
        if glance:
            self._glance_s = self._next_glance_s()
        gaze = self._gaze_deg
        version_deg = (gaze.real + gaze.imag) / 2
        if not self._jumps and (glance or abs(version_deg) > self._limit_deg):
            target_deg = -math.copysign(self._random.uniform(4.0, 8.0), version_deg)
            self._jumps.append((to_s, target_deg * (1 + 1j) - gaze))
            self.saccades_s.append(to_s + _SACCADE_S / 2)
            self._limit_deg = self._random.uniform(9.0, 14.0)

    def _next_glance_s(self) -> float:
        rate_hz = self._settings.saccades_hz
        return self._time_s + 0.5 + self._random.exponential(1 / rate_hz) if rate_hz else math.inf
