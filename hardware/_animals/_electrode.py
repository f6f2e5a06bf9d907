"""Spike times in, the voltage of extracellular electrodes out."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hardware._animals._electrode_settings import ElectrodeSettings

PEAK_DELAY_S = 0.0004  # From a spike's time to its peak, so that no sample precedes its cause.

_SPIKE_S = 0.0024
_RECOVERY_S = 0.012
_PAGE_S = 0.05
_WANDER_HZ, _WANDER_PERIOD_S = 0.5, 23.0
_DISCHARGE = ((1, 1.0), (2, 0.3), (3, 0.1))  # Harmonic, relative amplitude.
_HUM = ((1, 1.0), (3, 0.3), (5, 0.1))


def spike_shape(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """A sharp lobe that reaches 1 near time 0, then a slow opposite one."""
    sharp = np.exp(-0.5 * (time_s / 0.00013) ** 2)
    slow = np.exp(-0.5 * ((time_s - 0.00055) / 0.00027) ** 2)
    return np.asarray((sharp - 0.35 * slow) / 0.957)


class Electrodes:
    """Noise, hum, discharge and spikes. The result does not depend on how it is cut into blocks.

    A spike leaves a fatigue f that decays over 12 ms, and has the size 1 − shrink·min(f, 1).
    """

    def __init__(
        self, settings: ElectrodeSettings, cells: int, rate_hz: float, random: np.random.Generator
    ) -> None:
        self._settings, self._rate_hz, self._random = settings, rate_hz, random
        self._per_channel = 2 if settings.shared else 1
        self.channels = math.ceil(cells / self._per_channel)
        self._pickup = random.uniform(0.8, 1.2, (self.channels, 1)).astype(np.float32)
        self._phases = random.uniform(0, 2 * np.pi, 2)
        self._last_s = [-math.inf] * cells
        self._fatigue = [0.0] * cells
        self._taps = np.arange(math.ceil(_SPIKE_S * max(settings.second_width, 1) * rate_hz))
        self._ahead = np.empty((self.channels, 0), np.float32)  # From sample `_next` on.
        self._next = 0

    def render(self, count: int, spikes_s: Sequence[NDArray[np.float64]]) -> NDArray[np.float32]:
        """The next `count` samples, (channels, count).

        `spikes_s` holds each cell's spikes during them, in seconds from the very first sample.
        """
        pages, made = [self._ahead], self._ahead.shape[1]
        while made <= count + len(self._taps):
            pages.append(self._background(self._next + made))
            made += pages[-1].shape[1]
        if len(pages) > 1:
            self._ahead = np.concatenate(pages, axis=1)
        for cell, times_s in enumerate(spikes_s):
            for time_s in times_s.tolist():
                self._add_spike(cell, time_s)
        volts, self._ahead = self._ahead[:, :count].copy(), self._ahead[:, count:]
        self._next += count
        return volts

    def _add_spike(self, cell: int, time_s: float) -> None:
        fatigue = self._fatigue[cell] * math.exp((self._last_s[cell] - time_s) / _RECOVERY_S)
        self._fatigue[cell], self._last_s[cell] = fatigue + 1, time_s
        channel, rank = divmod(cell, self._per_channel)
        size_v = self._settings.spike_v * (1 - self._settings.burst_shrink * min(fatigue, 1))
        first = max(math.ceil(time_s * self._rate_hz), self._next)
        since_s = (first + self._taps) / self._rate_hz - time_s - PEAK_DELAY_S
        shape = spike_shape(since_s / self._settings.second_width**rank)
        start, height = first - self._next, self._settings.second_size**rank
        self._ahead[channel, start : start + len(shape)] += size_v * height * shape

    def _background(self, first: int) -> NDArray[np.float32]:
        settings = self._settings
        time_s = (first + np.arange(math.ceil(_PAGE_S * self._rate_hz))) / self._rate_hz
        wander = np.sin(2 * np.pi / _WANDER_PERIOD_S * time_s) * _WANDER_HZ * _WANDER_PERIOD_S
        discharge = 2 * np.pi * settings.discharge_hz * time_s + wander + self._phases[0]
        hum = 2 * np.pi * settings.hum_hz * time_s + self._phases[1]
        tones = settings.discharge_v * _tone(discharge, _DISCHARGE)
        tones += settings.hum_v * _tone(hum, _HUM)
        page = self._random.standard_normal((self.channels, len(time_s)), np.float32)
        page *= settings.noise_v
        page += self._pickup * tones
        return page


def _tone(
    phase: NDArray[np.float64], harmonics: Sequence[tuple[int, float]]
) -> NDArray[np.float32]:
    # Single precision is several times faster, and exact enough once the phase is wrapped.
    wrapped = (phase - 2 * np.pi * np.floor(phase / (2 * np.pi))).astype(np.float32)
    return np.asarray(sum(size * np.sin(order * wrapped) for order, size in harmonics))
