"""The causal filter in front of the threshold: a band-pass, and a canceller of steady tones."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._state import FILTER, FILTERED, GOOD, MOST_TONES
from analysis.spikes._tone_bank import NOTCH_HZ, ToneBank
from analysis.spikes._tones import (
    find_tones,
    noise_sd,
)

LOWEST_RATE_HZ = 2000.0
SURVEY_S = 0.25
FLAT_S = 0.005  # A noisy signal that does not change for this long has been blanked.

_FILTER_SETTLES_S, _STEEP_SETTLES_S = 0.003, 0.008
_EDGES = np.array([0, 0.1, 0.2, 0.4, 0.8])  # For the second high-pass, as shares of `low_hz`.
_SWAMPED, _WORTH_IT = 1.6, 1.3  # Factors by which it, and a higher edge, must lower the noise.
_TOWERING = 20.0  # Times the noise.
_RAILED_S, _COARSE_FLAT_S = 0.0025, 0.1
_NEVER = 2**62
_STALE = 4  # Steps, after which the tones are sized again although the noise has held.
_RETUNE_S = 0.005
_TONES_SETTLE_S = 0.06
_HELD_SAMPLES = 10  # Repeats of a channel's extreme that show clipping at an unknown level.
_FEWEST_LEVELS = 32  # A coarser signal repeats its extremes without being clipped.


class Conditioner:
    """A first-order high-pass, a second-order Butterworth low-pass and adaptive notches.

    A steeper high-pass would ring after large spikes, just where a burst's small ones come. So a
    second-order one is added only on a channel where field potentials are much of the noise.
    """

    def __init__(
        self, settings: SpikeSettings, rate_hz: float, ranges_v: Sequence[float | None]
    ) -> None:
        high_hz = min(settings.high_hz, 0.4 * rate_hz)
        if rate_hz < LOWEST_RATE_HZ or high_hz <= settings.low_hz:
            raise InputError(
                f"A sample rate of {rate_hz:g} Hz is too low to detect spikes. Use a channel "
                f"sampled at {max(LOWEST_RATE_HZ, 3 * settings.low_hz):g} Hz or more."
            )
        self._settings, self._rate_hz = settings, rate_hz
        low, high = (math.tan(math.pi * edge / rate_hz) for edge in (settings.low_hz, high_hz))
        scale = 1 / (1 + math.sqrt(2) * high + high**2)
        self.design = np.array(
            [
                (1 - low) / (1 + low),
                high**2 * scale,
                2 * (high**2 - 1) * scale,
                (1 - math.sqrt(2) * high + high**2) * scale,
                2 * math.pi * NOTCH_HZ / rate_hz,
                round(_RETUNE_S * rate_hz),
            ]
        )
        self.states = np.zeros(len(ranges_v), FILTER)
        self.forget()
        self.states["rail_v"] = [0.999 * (range_v or np.inf) for range_v in ranges_v]
        self.tones = ToneBank(settings, rate_hz, self.states)
        self.bank = self.tones.bank
        self.states["railed_after"] = round(_RAILED_S * rate_hz)
        self.states["flat_after"] = _NEVER
        self._noises_v, self._age = [math.nan] * len(ranges_v), 0

    def forget(self) -> None:
        """Starts anew, as if the next sample were the first."""
        self.states["restart"], self.states["quantum_v"] = True, np.inf
        self.states["highest_v"], self.states["lowest_v"] = -np.inf, np.inf

    def run(
        self, volts: NDArray[np.float32], start: int, stop: int, out: NDArray[np.float32], at: int
    ) -> None:
        """Filters `volts[:, start:stop]` into `out[:, at:]`."""
        out[:, at : at + stop - start] = self._traced(volts[:, start:stop])[0][FILTERED]

    def begin(self, volts: NDArray[np.float32]) -> NDArray[np.float32]:
        """Filters the first stretch of signal, with its tones cancelled from its first sample."""
        self.prepare(volts)
        return np.asarray(self._traced(volts)[0][FILTERED])

    def prepare(self, volts: NDArray[np.float32]) -> None:
        """Finds the tones and the noise of the signal that is about to be filtered."""
        frame = round(0.02 * self._rate_hz)
        for channel, own in enumerate(volts):
            same = own[1:] == own[:-1]
            if frames := len(same) // frame:
                shares = same[: frames * frame].reshape(frames, frame).mean(axis=1)
                least, low = np.sort(shares)[[min(1, frames - 1), frames // 8]].tolist()
                self.set_repeating(channel, least if least < 0.1 else low)
        self.states["edge_rad"] = 0
        untuned, bank = self.states.copy(), self.bank.copy()
        self._tune(volts)
        if (edges_rad := self._gentlest_edges(volts)).any():
            self.states[:], self.bank[:] = untuned, bank
            self.states["edge_rad"] = edges_rad
            self._tune(volts)

    def _gentlest_edges(self, volts: NDArray[np.float32]) -> NDArray[np.float64]:
        """Each channel's lowest edge for the second high-pass that is about as quiet as any.

        There is none where it gains little, or where the spikes tower over the noise without it.
        """
        states, bank = self.states.copy(), self.bank.copy()
        edges_rad = 2 * math.pi * min(self._settings.low_hz / self._rate_hz, 1 / 8) * _EDGES
        noises_v, peaks_v = np.zeros((2, len(edges_rad), len(volts)))
        for k, edge_rad in enumerate(edges_rad):
            self.states["edge_rad"] = edge_rad
            trace, marks = self._traced(volts[:, : round(4 * SURVEY_S * self._rate_hz)])
            self.states[:], self.bank[:] = states, bank
            for channel, signal in enumerate(trace[FILTERED]):
                if len(good := signal[marks[channel] == GOOD]):
                    noises_v[k, channel], peaks_v[k, channel] = noise_sd(good), np.abs(good).max()
        least_v = noises_v.min(axis=0)
        needed = (noises_v[0] > _SWAMPED * least_v) & (peaks_v[0] < _TOWERING * noises_v[0])
        return np.asarray(needed * edges_rad[(noises_v <= _WORTH_IT * least_v).argmax(axis=0)])

    def _settles_s(self) -> NDArray[np.float64]:
        return np.where(self.states["edge_rad"] > 0, _STEEP_SETTLES_S, _FILTER_SETTLES_S)

    def _tune(self, volts: NDArray[np.float32]) -> None:
        fresh, settles_s = self.states.copy(), self._settles_s()
        trace, marks = self._traced(volts[:, : round(SURVEY_S * self._rate_hz)])
        self.states[:] = fresh
        for channel, rest in enumerate(trace[FILTERED]):
            if not (good := marks[channel] == GOOD).any():
                continue
            for _ in range(2):  # Weak tones show only once the strong ones are gone.
                noise_v = float(noise_sd(rest[good]))
                found = find_tones(rest, self._rate_hz, noise_v)
                rest = self.tones.adopt(channel, rest, found, noise_v, in_phase=True)
                rest = self.tones.correct(channel, rest)
            noise_v = float(noise_sd(rest[good]))
            self.states["limit_v"][channel] = 3 * noise_v
            noisy = noise_v > 1e-6 * np.abs(rest).max()
            self.states["settle"][channel] = noisy * round(settles_s[channel] * self._rate_hz)
        self._rehearse(volts)

    def _rehearse(self, volts: NDArray[np.float32]) -> None:
        """Finds which of the tones beat, by cancelling them for a second and going back."""
        step, fresh, bank = round(SURVEY_S * self._rate_hz), self.states.copy(), self.bank.copy()
        for start in range(0, min(volts.shape[1] // step, 4) * step, step):
            if self.states["tones"].any():
                for channel, rest in enumerate(
                    self._traced(volts[:, start:][:, :step])[0][FILTERED]
                ):
                    found = find_tones(rest, self._rate_hz, float(noise_sd(rest)))
                    self.tones.watch_beats(channel, found)
        bank["beats"] = self.bank["beats"]
        self.states[:], self.bank[:] = fresh, bank
        # A fit of steady tones gives a poor start to those that beat, so they are found afresh.
        self.states["loud"] = beating = (bank["beats"] >= 2).any(axis=1)
        self.states["settle"][beating] = _TONES_SETTLE_S * self._rate_hz

    def _traced(self, volts: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        from analysis.spikes._kernels import condition

        volts = np.require(volts, np.float32, ["C", "W"])
        trace, marks = np.empty((2, *volts.shape), np.float32), np.empty(volts.shape, np.uint8)
        condition(volts, 0, volts.shape[1], trace, marks, 0, self.states, self.bank, self.design)
        return trace, marks

    def set_repeating(self, channel: int, share: float) -> None:
        """The more often samples repeat anyway, the longer a flat stretch must be to count."""
        flat_s = FLAT_S if share < 0.4 else _COARSE_FLAT_S
        self.states["flat_after"][channel] = (
            round(flat_s * self._rate_hz) if share < 0.8 else _NEVER
        )

    def rounding_noise_v(self, channel: int) -> float:
        """The noise of a channel's converter, which a median misses if most samples are equal.

        A signal with no noise can take large steps too, so a step counts as a tenth of the
        signal's range at most.
        """
        return float(min(self.states["quantum_v"][channel], self._range_v(channel) / 10) / 12**0.5)

    def clipped_samples(self, channel: int) -> int:
        """Samples at the input's known limit, or else those that stay at an extreme."""
        state = self.states[channel]
        held = sum(int(n) for n in (state["held_high"], state["held_low"]) if n >= _HELD_SAMPLES)
        fine = self._range_v(channel) / _FEWEST_LEVELS > state["quantum_v"]
        return int(state["railed"]) or (held if fine else 0)

    def _range_v(self, channel: int) -> float:
        return max(float(self.states["highest_v"][channel] - self.states["lowest_v"][channel]), 0)

    def set_noise(self, noises_v: Sequence[float]) -> None:
        self._age += 1
        pairs = zip(noises_v, self._noises_v, strict=True)
        if self._age < _STALE and all(0.95 < new / old < 1.05 for new, old in pairs):
            return
        self._noises_v, self._age = [*noises_v], 0
        states, noise_v = self.states, np.array([0.0 if math.isnan(v) else v for v in noises_v])
        states["limit_v"] = 3 * noise_v
        in_use = np.arange(MOST_TONES) < states["tones"][:, np.newaxis]
        tones_v = (np.hypot(self.bank["real"], self.bank["imag"]) * in_use).sum(axis=1)
        states["loud"] = loud = tones_v > 0.75 * noise_v
        states["settle"] = np.where(loud, _TONES_SETTLE_S, self._settles_s()) * self._rate_hz

    def restart(self) -> None:
        """Prepares for signal that does not join on."""
        self.states["restart"], self.states["repeats"], self.states["held"] = True, 0, GOOD


def filtered(volts: ArrayLike, rate_hz: float, settings: SpikeSettings) -> NDArray[np.float32]:
    """One channel's samples as the threshold sees them, for display. It needs about 0.25 s."""
    signal = np.array(volts, np.float32, ndmin=2)
    if signal.size == 0:
        return np.empty(0, np.float32)
    return np.asarray(Conditioner(settings, rate_hz, [None]).begin(signal)[0])
