"""Streaming spike detection."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.spikes._cells import Detection, Sorter, channel_index
from analysis.spikes._conditioner import FILTER_SETTLES_S, SURVEY_S, Conditioner
from analysis.spikes._levels import Levels
from analysis.spikes._padding import Padding
from analysis.spikes._quality import CellQuality, ChannelQuality
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._state import PEAKS
from analysis.spikes._tones import is_hum, noise_sd

_SURVEY_EVERY = 8  # Steps. Channels take turns, so that no block pays for them all.
_NOISE_SAMPLES = 1000  # In a step. Neighbouring samples say little that is new.
_BURST_S, _AFTER_WAVE_S = 0.015, 0.0025
_SHORTEST_S = 0.02  # Less signal than this cannot give a threshold.
_PADDING_S = 0.05  # A start that is constant for this long is not yet the recording.
_LONG_AGO = -(2**62)


class SpikeDetector:
    """Finds spikes in blocks of voltage, with the same result however the blocks are cut.

    A spike is reported `dead_time_s` after its peak, or at the end of the first `settle_s`.
    Noise, spike size and tones are measured anew at every step of 0.25 s, counted in samples.
    """

    def __init__(
        self,
        settings: SpikeSettings,
        rate_hz: float,
        channels: Sequence[str],
        ranges_v: Sequence[float | None] | None = None,
    ) -> None:
        from analysis.spikes._kernels import direct, find_peaks

        self._rate_hz, self.channels = rate_hz, tuple(channels)
        count = len(channels)
        self._conditioner = Conditioner(settings, rate_hz, ranges_v or [None] * count)
        self._sorter = Sorter(settings, rate_hz, channels)
        self.cells = tuple(cell.name for cell in self._sorter.cells)
        self._levels = [
            Levels(settings, SURVEY_S, self._sorter.smallest_v(index)) for index in range(count)
        ]
        self.cell_channels = tuple(cell.channel for cell in self._sorter.cells)
        self.dead_samples = max(1, round(settings.dead_time_s * rate_hz))
        self._step = round(SURVEY_S * rate_hz)
        self._filtered = np.zeros((count, self._step), np.float32)
        self._filled = 0
        self.steps = 0  # Goes up whenever the thresholds have been updated.
        lags = np.arange(self.dead_samples + round(_BURST_S * rate_hz))
        self._envelope = np.exp(-lags / (_AFTER_WAVE_S * rate_hz))
        self._after_waves = np.tile(self._envelope, (count, 1))
        self._peaks = np.zeros(count, PEAKS)
        self._found = np.empty((count * (self._step // self.dead_samples + 2), 3))
        self._first = np.empty((count, self._step * round(settings.settle_s / SURVEY_S)), "f4")
        self._held = 0
        self._next = 0
        self._padding: Padding | None = Padding()
        self._blind = np.zeros(count, np.int64)
        self.ready = False  # Whether spikes are now reported as they come.

        fixed = settings.threshold_v
        for name, volts in (
            fixed if isinstance(fixed, dict) else dict.fromkeys(channels, fixed)
        ).items():
            self._levels[channel_index(name, channels, "spikes.threshold_v")].fixed_v = volts
        kept = self._peaks, self._after_waves, self._envelope, self.dead_samples, self._found
        self._find_peaks = direct(find_peaks, self._filtered, 0, 0, 0, *kept)

    def process(self, volts: ArrayLike, first_sample: int | None = None) -> list[Detection]:
        """Takes (channels, samples) volts. A jump in `first_sample` is a gap.

        Returns the spikes that are now certain, in order of sample and then channel.
        """
        block = np.ascontiguousarray(volts, np.float32)
        if block.ndim != 2 or len(block) != len(self.channels):
            raise InputError(f"Give the voltage as ({len(self.channels)} channels, samples).")
        found = []
        if first_sample is not None and first_sample != self._next:
            found = self.flush()
            self._next = first_sample
        if self._padding and (start := self._padding.ends_in(block)) is not None:
            padded, self._padding = self._padding.samples >= _PADDING_S * self._rate_hz, None
            if padded:
                self._next += start
                self._held, self._filled, self.ready = 0, 0, False
                self._conditioner.forget()
                block = block[:, start:].copy()
        done, size = 0, block.shape[1]
        while done < size:
            if self.ready:
                take = min(size - done, self._step - self._filled)
                self._conditioner.run(block, done, done + take, self._filtered, self._filled)
                peaks = self._search(self._filtered, self._filled, self._filled + take, self._next)
                if peaks:
                    found += self._assign(peaks)
                self._next += take
                self._filled += take
                if self._filled == self._step:
                    self._end_step()
            else:
                take = min(size - done, self._first.shape[1] - self._held)
                self._first[:, self._held : self._held + take] = block[:, done : done + take]
                self._next += take
                self._held += take
                if self._held == self._first.shape[1]:
                    found += self._settle()
            done += take
        return found

    def flush(self) -> list[Detection]:
        """Ends the signal, or a stretch of it, and returns the spikes that were still waiting."""
        if not self.ready and self._held < _SHORTEST_S * self._rate_hz:
            self._blind += self._held
            self._held = 0
            return []
        found = [] if self.ready else self._settle()
        waiting = np.flatnonzero(self._peaks["peak_v"]).tolist()
        found += self._assign(
            [[self._peaks["peak_at"][c], c, float(self._peaks["peak_v"][c])] for c in waiting]
        )
        self._blind -= self._peaks["blind"]
        self._restart(self._conditioner.restart())
        self._blind += self._peaks["blind"]
        return found

    def set_threshold(self, channel: str | None, threshold_v: float | None) -> None:
        """Fixes a channel's threshold from the next sample on. None makes it automatic again."""
        index = channel_index(channel, self.channels, "The threshold")
        if threshold_v is not None and not 0 < abs(threshold_v) < math.inf:
            raise InputError("A threshold must be a number of volts above or below zero.")
        self._levels[index].fixed_v = threshold_v
        self._apply_levels()

    def levels_v(self) -> list[tuple[float, float]]:
        """Each channel's signed threshold and its noise. NaN until they are known."""
        return [((lv.sign or 1) * lv.thresholds_v()[0], lv.noise_v) for lv in self._levels]

    def quality(self, index: int = 0) -> ChannelQuality:
        """The state of one channel, and of its cells' spikes so far."""
        levels, state = self._levels[index], self._conditioner.states[index]
        flat = bool(state["highest_v"] == state["lowest_v"])
        tones = sorted(self._conditioner.tones(index), key=lambda tone: -abs(tone.phasor_v))
        tones_hz = [tone.frequency_hz for tone in tones]
        known = self.ready and not flat
        return ChannelQuality(
            channel=self.channels[index],
            noise_v=levels.noise_v if known else None,
            threshold_v=(levels.sign or 1) * levels.thresholds_v()[0] if known else None,
            polarity={0: None, 1: "positive", -1: "negative"}[levels.sign],
            hum_hz=min(filter(is_hum, tones_hz), default=None),
            discharge_hz=next((hz for hz in tones_hz if not is_hum(hz)), None),
            flat=flat,
            clipped_samples=self._conditioner.clipped_samples(index),
            invalid_samples=int(state["invalid"]),
            blind_s=int(self._blind[index] - self._peaks["blind"][index]) / self._rate_hz,
            cells=tuple(
                CellQuality(
                    cell.name,
                    cell.spikes,
                    cell.total_v / cell.spikes / levels.noise_v if cell.spikes else None,
                    cell.violations,
                )
                for cell in self._sorter.cells
                if cell.channel == index
            ),
        )

    def _settle(self) -> list[Detection]:
        signal = self._conditioner.begin(self._first[:, : self._held])
        noisy = (noise_sd(signal) > 1e-6 * np.abs(signal).max()).any()
        edge = round(FILTER_SETTLES_S * self._rate_hz) if noisy else 0
        for part in np.array_split(signal[:, edge:], max(1, self._held // self._step), axis=1):
            self._peaks["top_v"], self._peaks["bottom_v"] = part.max(axis=1), part.min(axis=1)
            self._update_levels(part)
        for _ in range(2):  # The first pass only teaches the after-waves.
            self._restart(edge)
            peaks = []
            for start in range(0, self._held, self._step):
                stop = min(start + self._step, self._held)
                peaks += self._search(signal, start, stop, self._next - self._held + start)
        self._peaks["top_v"] = self._peaks["bottom_v"] = 0
        self.ready = True
        return self._assign(peaks)

    def _restart(self, blind: int | NDArray[np.int64]) -> None:
        peaks = self._peaks
        peaks["blind"], peaks["armed"], peaks["spike_at"] = blind, True, _LONG_AGO
        peaks["peak_v"], peaks["previous_v"] = 0, np.inf

    def _search(
        self, signal: NDArray[np.float32], start: int, stop: int, first_sample: int
    ) -> list[list[float]]:
        count = self._find_peaks(
            signal,
            start,
            stop,
            first_sample,
            self._peaks,
            self._after_waves,
            self._envelope,
            self.dead_samples,
            self._found,
        )
        peaks: list[list[float]] = self._found[:count].tolist() if count else []
        return peaks

    def _assign(self, peaks: list[list[float]]) -> list[Detection]:
        return [self._sorter.assign(int(at), int(c), peak_v) for at, c, peak_v in sorted(peaks)]

    def _end_step(self) -> None:
        self._filled = 0
        before_v = [levels.noise_v for levels in self._levels]
        for index, noise_v in enumerate(self._update_levels(self._filtered)):
            if (self.steps + index) % _SURVEY_EVERY == 0 or noise_v > 1.2 * before_v[index]:
                self._conditioner.survey(index, self._filtered[index], noise_v)

    def _update_levels(self, signal: NDArray[np.float32]) -> list[float]:
        stride = max(1, signal.shape[1] // _NOISE_SAMPLES)
        rounding_v = self._conditioner.rounding_noise_v()
        noises_v: list[float] = np.maximum(noise_sd(signal[:, ::stride]), rounding_v).tolist()
        tops_v, bottoms_v = self._peaks["top_v"].tolist(), self._peaks["bottom_v"].tolist()
        for levels, *measured in zip(self._levels, noises_v, tops_v, bottoms_v, strict=True):
            levels.update(*measured)
        self._peaks["top_v"] = self._peaks["bottom_v"] = 0
        self._conditioner.set_noise(np.array([levels.noise_v for levels in self._levels]))
        self._apply_levels()
        self.steps += 1
        return noises_v

    def _apply_levels(self) -> None:
        peaks, signs = self._peaks, [levels.sign for levels in self._levels]
        turned = peaks["sign"] != signs
        if turned.any():
            self._after_waves[turned] = self._envelope
            peaks["learned"][turned] = 0
            peaks["sign"] = signs
        thresholds_v = np.array([levels.thresholds_v() for levels in self._levels])
        peaks["threshold_v"], peaks["burst_threshold_v"] = thresholds_v.T


def detect_spikes(
    volts: ArrayLike, rate_hz: float, settings: SpikeSettings | None = None
) -> NDArray[np.float64]:
    """The times of the spikes in one channel's samples, in seconds, as found online."""
    detector = SpikeDetector(settings or SpikeSettings(), rate_hz, ["voltage"])
    found = detector.process(np.asarray(volts)[np.newaxis]) + detector.flush()
    return np.array([spike.sample for spike in found], np.float64) / rate_hz
