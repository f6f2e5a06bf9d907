"""The causal filter in front of the threshold: a band-pass, and a canceller of steady tones."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._state import FILTER, MOST_TONES, TONE
from analysis.spikes._tones import SEPARATION_HZ, Tone, find_tones, is_hum, noise_sd, without

LOWEST_RATE_HZ = 2000.0
SURVEY_S = 0.25
FILTER_SETTLES_S = 0.003

_NOTCH_HZ = 16.0
_RETUNE_S = 0.005
_MOST_REFUSED = 12  # Bounds the time that a survey spends on the harmonics of regular firing.
_LOWEST_DISCHARGE_HZ = 200.0
_TONES_SETTLE_S = 0.06
_HELD_SAMPLES = 10  # Repeats of a channel's extreme that show clipping at an unknown level.
_FEWEST_LEVELS = 32  # A coarser signal repeats its extremes without being clipped.


class Conditioner:
    """A first-order high-pass, a second-order Butterworth low-pass and adaptive notches.

    A steeper high-pass would ring after large spikes, just where a burst's small ones come.
    """

    def __init__(
        self, settings: SpikeSettings, rate_hz: float, ranges_v: Sequence[float | None]
    ) -> None:
        from analysis.spikes._kernels import condition, direct

        high_hz = min(settings.high_hz, 0.4 * rate_hz)
        if rate_hz < LOWEST_RATE_HZ or high_hz <= settings.low_hz:
            raise InputError(
                f"A sample rate of {rate_hz:g} Hz is too low to detect spikes. Use a channel "
                f"sampled at {max(LOWEST_RATE_HZ, 3 * settings.low_hz):g} Hz or more."
            )
        self._settings, self._rate_hz = settings, rate_hz
        low, high = (math.tan(math.pi * edge / rate_hz) for edge in (settings.low_hz, high_hz))
        scale = 1 / (1 + math.sqrt(2) * high + high**2)
        self._design = np.array(
            [
                (1 - low) / (1 + low),
                high**2 * scale,
                2 * (high**2 - 1) * scale,
                (1 - math.sqrt(2) * high + high**2) * scale,
                2 * math.pi * _NOTCH_HZ / rate_hz,
                round(_RETUNE_S * rate_hz),
            ]
        )
        self.states = np.zeros(len(ranges_v), FILTER)
        self.forget()
        self.states["rail_v"] = [0.999 * (range_v or np.inf) for range_v in ranges_v]
        self._tones = np.zeros((len(ranges_v), MOST_TONES), TONE)
        volts, kept = np.empty((1, 1), np.float32), (self.states, self._tones, self._design)
        self._condition = direct(condition, volts, 0, 0, volts, 0, *kept)

    def forget(self) -> None:
        """Starts anew, as if the next sample were the first."""
        self.states["restart"], self.states["quantum_v"] = True, np.inf
        self.states["highest_v"], self.states["lowest_v"] = -np.inf, np.inf

    def run(
        self, volts: NDArray[np.float32], start: int, stop: int, out: NDArray[np.float32], at: int
    ) -> None:
        """Filters `volts[:, start:stop]` into `out[:, at:]`."""
        self._condition(volts, start, stop, out, at, self.states, self._tones, self._design)

    def begin(self, volts: NDArray[np.float32]) -> NDArray[np.float32]:
        """Filters the first stretch of signal, with its tones cancelled from its first sample."""
        volts, fresh = np.ascontiguousarray(volts), self.states.copy()
        head = np.empty((len(volts), min(volts.shape[1], round(SURVEY_S * self._rate_hz))), "f4")
        self.run(volts, 0, head.shape[1], head, 0)
        self.states[:] = fresh
        for channel, rest in enumerate(head):
            for _ in range(2):  # Weak tones show only once the strong ones are gone.
                rest[:] = self._adopt(channel, rest, float(noise_sd(rest)), in_phase=True)
        self.set_noise(noise_sd(head))
        out = np.empty_like(volts)
        self.run(volts, 0, volts.shape[1], out, 0)
        return out

    def rounding_noise_v(self) -> NDArray[np.float64]:
        """The noise of each channel's converter, which a median misses if most samples are equal.

        A signal with no noise can take large steps too, so a step counts as a tenth of the
        signal's range at most.
        """
        return np.asarray(np.minimum(self.states["quantum_v"], self._ranges_v() / 10) / 12**0.5)

    def clipped_samples(self, channel: int) -> int:
        """Samples at the input's known limit, or else those that stay at an extreme."""
        state = self.states[channel]
        held = sum(int(n) for n in (state["held_high"], state["held_low"]) if n >= _HELD_SAMPLES)
        fine = self._ranges_v()[channel] / _FEWEST_LEVELS > state["quantum_v"]
        return int(state["railed"]) or (held if fine else 0)

    def _ranges_v(self) -> NDArray[np.float64]:
        return np.asarray(np.maximum(self.states["highest_v"] - self.states["lowest_v"], 0))

    def set_noise(self, noise_v: NDArray[np.float64]) -> None:
        self.states["limit_v"] = 3 * noise_v

    def survey(self, channel: int, filtered: NDArray[np.float32], noise_v: float) -> None:
        """Drops the tones that have faded or merged, and takes on those left in `filtered`."""
        faint_v = 0.07 * self.states["limit_v"][channel]
        kept: dict[int, float] = {}
        for k, (frequency_hz, phasor_v) in enumerate(self.tones(channel)):
            if abs(phasor_v) > faint_v and self._wanted(frequency_hz, list(kept.values())):
                kept[k] = frequency_hz
        if len(kept) < self.states["tones"][channel]:
            self._tones[channel, : len(kept)] = self._tones[channel, list(kept)]
            self.states["tones"][channel] = len(kept)
            self.states["predicted_v"][channel] = self._tones["real"][channel, : len(kept)].sum()
        self._adopt(channel, filtered, noise_v, in_phase=False)

    def tones(self, channel: int) -> list[Tone]:
        """The tones being cancelled, as they are after the band-pass."""
        return [
            Tone(step_rad * self._rate_hz / (2 * math.pi), complex(real, imag))
            for real, imag, step_rad, *_ in self._tones[
                channel, : self.states["tones"][channel]
            ].tolist()
        ]

    def restart(self) -> NDArray[np.int64]:
        """Prepares for signal that does not join on. Returns the samples each channel needs."""
        self.states["restart"] = True
        tones_v = [sum(abs(t.phasor_v) for t in self.tones(c)) for c in range(len(self.states))]
        loud = np.array(tones_v) > 0.25 * self.states["limit_v"]
        self.states["hurry"] = loud * round(_TONES_SETTLE_S * self._rate_hz)
        return np.asarray(np.maximum(self.states["hurry"], round(FILTER_SETTLES_S * self._rate_hz)))

    def _adopt(
        self, channel: int, signal: NDArray[np.float32], noise_v: float, *, in_phase: bool
    ) -> NDArray[np.float32]:
        """Starts to cancel the new tones in `signal`, and returns it without them."""
        if not (self._settings.remove_hum or self._settings.remove_discharge):
            return signal
        refused = 0
        for tone in find_tones(signal, self._rate_hz, noise_v):
            held_hz = [held.frequency_hz for held in self.tones(channel)]
            if len(held_hz) == MOST_TONES or refused == _MOST_REFUSED:
                break
            if not self._wanted(tone.frequency_hz, held_hz):
                continue
            if (rest := without(tone, signal, self._rate_hz, noise_v)) is None:
                refused += 1
                continue
            signal, noise_v = rest, float(noise_sd(rest))
            step = 2 * math.pi * tone.frequency_hz / self._rate_hz
            start = tone.phasor_v if in_phase else 0j
            record = (start.real, start.imag, step, math.cos(step), math.sin(step), 0.0)
            self._tones[channel, len(held_hz)] = record
            self.states["tones"][channel] += 1
            self.states["predicted_v"][channel] += start.real
        return signal

    def _wanted(self, frequency_hz: float, held_hz: Sequence[float]) -> bool:
        if any(abs(frequency_hz - other_hz) < SEPARATION_HZ for other_hz in held_hz):
            return False
        if is_hum(frequency_hz):
            return self._settings.remove_hum
        return self._settings.remove_discharge and frequency_hz > _LOWEST_DISCHARGE_HZ


def filtered(volts: ArrayLike, rate_hz: float, settings: SpikeSettings) -> NDArray[np.float32]:
    """One channel's samples as the threshold sees them, for display. It needs about 0.25 s."""
    signal = np.array(volts, np.float32, ndmin=2)
    if signal.size == 0:
        return np.empty(0, np.float32)
    return np.asarray(Conditioner(settings, rate_hz, [None]).begin(signal)[0])
