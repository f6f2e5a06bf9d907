"""The tail's movement in one bout: a wave that travels from base to tip."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_SLOWING_PER_S = 1.5  # The beat slows through a bout, from its first frequency to 3/4 of it.
_WAVES_ON_TAIL = 0.7


@dataclass(frozen=True)
class Bout:
    """The tail's direction at a fraction s of its length, t after the start, is

    θ(s, t) = envelope(t) · s · (amplitude · sin 2π(phase(t) − 0.7·s) + bias · exp(−t/turn)).
    """

    start_s: float
    end_s: float
    beat_hz: float
    amplitude_rad: float  # At the tip. Its sign is the side of the first beat.
    bias_rad: float
    turn_s: float
    rise_s: float
    fall_s: float
    escape: bool = False

    def directions_rad(self, times_s: Floats, along: Floats) -> Floats:
        """θ, shaped (times, places), at `along` from 0 (base) to 1 (tip). Zero outside the bout."""
        t = np.maximum(times_s - self.start_s, 0.0)[:, None]
        left = np.maximum(self.end_s - times_s, 0.0)[:, None]
        envelope = np.sin(np.pi / 2 * np.minimum(t / self.rise_s, 1.0))
        envelope *= np.sin(np.pi / 2 * np.minimum(left / self.fall_s, 1.0))
        beats = self.beat_hz * (0.75 * t - 0.25 * np.expm1(-_SLOWING_PER_S * t) / _SLOWING_PER_S)
        wave = np.sin(2 * np.pi * (beats + _WAVES_ON_TAIL * (1.0 - along)))
        bend = self.amplitude_rad * wave + self.bias_rad * np.exp(-t / self.turn_s)
        return np.asarray(envelope * along * bend)


def swim(start_s: float, random: np.random.Generator) -> Bout:
    """A forward swim, or one time in five a turn."""
    turning = random.random() < 0.2
    return Bout(
        start_s=start_s,
        end_s=start_s + float(np.clip(random.lognormal(np.log(0.25), 0.25), 0.14, 0.5)),
        beat_hz=random.uniform(24.0, 38.0),
        amplitude_rad=random.uniform(0.55, 1.15) * random.choice([-1.0, 1.0]),
        bias_rad=random.normal(0.0, 0.55 if turning else 0.1),
        turn_s=random.uniform(0.06, 0.15),
        rise_s=random.uniform(0.012, 0.028),
        fall_s=random.uniform(0.05, 0.08),
    )


def escape(start_s: float, side: float, random: np.random.Generator) -> Bout:
    """A sudden deep bend to one side (+1 or −1), then fast, strong beats."""
    return Bout(
        start_s=start_s,
        end_s=start_s + random.uniform(0.15, 0.25),
        beat_hz=random.uniform(40.0, 50.0),
        amplitude_rad=side * random.uniform(1.0, 1.3),
        bias_rad=side * random.uniform(1.6, 2.2),
        turn_s=random.uniform(0.025, 0.04),
        rise_s=random.uniform(0.008, 0.012),
        fall_s=random.uniform(0.07, 0.1),
        escape=True,
    )
