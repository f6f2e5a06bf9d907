"""Larvae that swim in bouts round their wells. Places are x + iy in mm, with y up the image."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hardware._animals._free_settings import FreeSettings
from hardware._animals._free_sight import Sight

_BOUT_S, _REST_S, _BEAT_HZ = 0.2, 0.15, 25.0
_WALL_MM = 0.5  # The head stays this far inside.
_LOOK_S = 0.05
_TURN_DEG, _SPREAD_DEG, _ESCAPE_DEG = 25.0, 20.0, 100.0
PITCH = 1.15  # Of a well's width.


class Swim(NamedTuple):
    start_s: float
    fish: int
    step_mm: complex
    turn_rad: float  # To the left.


class FreeLarvae:
    """They pass over each other. `latest`, each one's last bout, is for tests alone."""

    def __init__(self, settings: FreeSettings, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        row, column = np.divmod(np.arange(settings.rows * settings.columns), settings.columns)
        lattice = column - (settings.columns - 1) / 2 - 1j * (row - (settings.rows - 1) / 2)
        self.centres_mm = PITCH * settings.well_mm * lattice
        filled = [well for well in range(len(lattice)) if well not in settings.empty]
        self.wells = np.repeat(np.array(filled, int), settings.count)
        count, self._reach_mm = len(self.wells), settings.well_mm / 2 - _WALL_MM
        around = np.exp(2j * np.pi * (np.arange(count) / settings.count + random.random()))
        self._from_mm = self.centres_mm[self.wells] + 0.45 * self._reach_mm * around
        self._from_rad = np.angle(around) + random.uniform(-1, 1, count)
        self.latest = [Swim(-1e9, fish, 0j, 0.0) for fish in range(count)]
        self._waits = random.exponential(size=count)  # Of the rate's integral, until each bout.
        self._threatened = np.zeros(count, bool)
        self._time_s = 0.0

    def advance(self, time_s: float, see: Callable[[complex, float], Sight]) -> None:
        """Starts the bouts that are due. `see` takes a head and a heading."""
        step_s, settings = time_s - self._time_s, self._settings
        if step_s < _LOOK_S:
            return
        self._time_s = time_s
        for fish, last in enumerate(self.latest):
            if time_s < last.start_s + _BOUT_S + _REST_S:
                continue
            head_mm = complex(self._from_mm[fish]) + last.step_mm
            heading_rad = float(self._from_rad[fish]) + last.turn_rad
            seen = see(head_mm, heading_rad)
            startled = seen.threat and not self._threatened[fish] and settings.sensitivity > 0
            self._threatened[fish] = bool(seen.threat)
            darkness = settings.sensitivity * max(0.0, 1 - 4 * seen.light)
            self._waits[fish] -= step_s * settings.bout_rate_hz * (1 + darkness)
            if self._waits[fish] > 0 and not startled:
                continue
            mean_deg = settings.turn_bias_deg + settings.sensitivity * _TURN_DEG * seen.pull
            mean_deg = -seen.threat * _ESCAPE_DEG if startled else mean_deg
            turn_rad = math.radians(self._random.normal(mean_deg, _SPREAD_DEG))
            length_mm = self._random.gamma(9, 1 / 9) * (6.0 if startled else 1.5)
            step_mm, turn_rad = self._within(fish, head_mm, heading_rad, turn_rad, length_mm)
            self._from_mm[fish], self._from_rad[fish] = head_mm, heading_rad
            self.latest[fish] = Swim(time_s, fish, step_mm, turn_rad)
            self._waits[fish] = self._random.exponential()

    def poses(self, time_s: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each head, heading, and bend of the tail."""
        start_s, _, step_mm, turn_rad = np.array(self.latest, complex).reshape(-1, 4).T
        share = np.clip((time_s - start_s.real) / _BOUT_S, 0, 1)
        turned = np.minimum(3 * share, 1)
        beat = np.sin(2 * np.pi * _BEAT_HZ * _BOUT_S * share) * np.sin(np.pi * share)
        bends_rad = 0.6 * beat - np.clip(turn_rad.real, -1.5, 1.5) * np.sin(np.pi * turned)
        heads_mm = self._from_mm + step_mm * (1 - np.cos(np.pi * share)) / 2
        return heads_mm, self._from_rad + turn_rad.real * turned, bends_rad

    def _within(
        self, fish: int, head_mm: complex, heading_rad: float, turn_rad: float, length_mm: float
    ) -> tuple[complex, float]:
        """The nearest turn to the one wanted whose step stays in the well."""
        off_mm, length_mm = (
            head_mm - self.centres_mm[self.wells[fish]],
            min(length_mm, self._reach_mm),
        )
        sense = self._random.choice([-1, 1])
        for tries in range(32):
            turn = turn_rad + sense * (-1) ** tries * 0.2 * ((tries + 1) // 2)
            end = off_mm + (step_mm := cmath.rect(length_mm, heading_rad + turn))
            if (
                max(abs(end.real), abs(end.imag)) if self._settings.square else abs(end)
            ) < self._reach_mm:
                return step_mm, math.remainder(turn, math.tau)
        return 0j, 0.0
