"""Chooses the tones that the filter cancels: mains hum, and the discharges of wave fish."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._settings import SpikeSettings
from analysis.spikes._state import MOST_TONES, TONE
from analysis.spikes._tones import (
    SEPARATION_HZ,
    Tone,
    find_tones,
    is_hum,
    noise_sd,
    remainder,
    share_around,
    without,
)

NOTCH_HZ = 16.0
_FAST_HZ = 45.0  # A tone that is followed fast would fight with another this close.
_MERGED_HZ = 3.0
_MUCH_LEFT = 0.25  # Of the noise's power.
_MOST_REFUSED = 12  # Bounds the time that a survey spends on the harmonics of regular firing.
_LOWEST_DISCHARGE_HZ = 200.0


class ToneBank:
    def __init__(self, settings: SpikeSettings, rate_hz: float, states: NDArray[Any]) -> None:
        self._settings, self._rate_hz, self.states = settings, rate_hz, states
        self.bank = np.zeros((len(states), MOST_TONES), TONE)
        self.surveys_left = [0] * len(states)  # In a row, that found a discharge half cancelled.

    def held(self, channel: int) -> list[Tone]:
        """The tones being cancelled, as they are after the band-pass."""
        return [
            Tone(step_rad * self._rate_hz / (2 * math.pi), complex(real, imag))
            for real, imag, step_rad, *_ in self.bank[
                channel, : self.states["tones"][channel]
            ].tolist()
        ]

    def survey(self, channel: int, filtered: NDArray[np.float32], noise_v: float) -> None:
        """Drops the tones that have faded or merged, and takes on those left in `filtered`."""
        faint_v = 0.07 * self.states["limit_v"][channel]
        kept: dict[int, float] = {}
        for k, (frequency_hz, phasor_v) in enumerate(self.held(channel)):
            if abs(phasor_v) > faint_v and self._wanted(frequency_hz, [*kept.values()], _MERGED_HZ):
                kept[k] = frequency_hz
        if len(kept) < self.states["tones"][channel]:
            self.bank[channel, : len(kept)] = self.bank[channel, list(kept)]
            self.states["tones"][channel] = len(kept)
            self.states["predicted_v"][channel] = self.bank["real"][channel, : len(kept)].sum()
        found = find_tones(filtered, self._rate_hz, noise_v)
        self.watch_beats(channel, found)
        loud = (tone for tone in self.held(channel) if abs(tone.phasor_v) > noise_v)
        loud_hz = [tone.frequency_hz for tone in loud if not is_hum(tone.frequency_hz)]
        left = bool(loud_hz) and share_around(loud_hz, filtered, self._rate_hz) > _MUCH_LEFT
        self.surveys_left[channel] = self.surveys_left[channel] + 1 if left else 0
        self.adopt(channel, filtered, found, noise_v, in_phase=False)

    def watch_beats(self, channel: int, found: list[Tone], count: bool = True) -> None:
        """Notes which discharges leave something close by."""
        beats, tones = self.bank["beats"][channel], self.held(channel)
        for k, held in enumerate(tones):
            near = (t for t in found if abs(t.frequency_hz - held.frequency_hz) < NOTCH_HZ)
            left = any(near) and not is_hum(held.frequency_hz)
            others = (t for t in tones if t is not held)
            apart_hz = min(
                (abs(t.frequency_hz - held.frequency_hz) for t in others), default=np.inf
            )
            if apart_hz < _FAST_HZ:
                beats[k] = -(apart_hz < NOTCH_HZ)
            elif count:
                beats[k] = max(beats[k], 0) + 1 if left or beats[k] >= 2 else 0

    def adopt(
        self,
        channel: int,
        signal: NDArray[np.float32],
        found: list[Tone],
        noise_v: float,
        *,
        in_phase: bool,
    ) -> NDArray[np.float32]:
        """Starts to cancel those `found` that are new, and returns `signal` without them."""
        if not (self._settings.remove_hum or self._settings.remove_discharge):
            return signal
        refused = 0
        for tone in found:
            held_hz = [held.frequency_hz for held in self.held(channel)]
            if len(held_hz) == MOST_TONES or refused == _MOST_REFUSED:
                break
            if not self._wanted(tone.frequency_hz, held_hz, SEPARATION_HZ):
                continue
            fast = self.bank["beats"][channel, : len(held_hz)] >= 2
            near = np.abs(np.subtract(held_hz, tone.frequency_hz)) < _FAST_HZ
            if (fast & near).any() and abs(tone.phasor_v) < noise_v:
                continue
            if (rest := without(tone, signal, self._rate_hz, noise_v)) is None:
                refused += 1
                continue
            signal, noise_v = rest, float(noise_sd(rest))
            step = 2 * math.pi * tone.frequency_hz / self._rate_hz
            start = tone.phasor_v if in_phase else 0j
            record = (start.real, start.imag, step, math.cos(step), math.sin(step), 0, 0, 0, 0, 0)
            self.bank[channel, len(held_hz)] = record
            self.states["tones"][channel] += 1
            self.states["predicted_v"][channel] += start.real
            self.watch_beats(channel, [], count=False)
        return signal

    def correct(self, channel: int, rest: NDArray[np.float32]) -> NDArray[np.float32]:
        """Mends the tones' first fit, which the clipping of a loud one distorts."""
        for k, (frequency_hz, _) in enumerate(self.held(channel)):
            error = remainder(frequency_hz, rest, self._rate_hz)
            better = without(error, rest, self._rate_hz, float(noise_sd(rest)))
            if better is not None:
                rest = better
                self.bank["real"][channel, k] += error.phasor_v.real
                self.bank["imag"][channel, k] += error.phasor_v.imag
                self.states["predicted_v"][channel] += error.phasor_v.real
        return rest

    def _wanted(self, frequency_hz: float, held_hz: Sequence[float], apart_hz: float) -> bool:
        if any(abs(frequency_hz - other_hz) < apart_hz for other_hz in held_hz):
            return False
        if is_hum(frequency_hz):
            return self._settings.remove_hum
        return self._settings.remove_discharge and frequency_hz > _LOWEST_DISCHARGE_HZ
