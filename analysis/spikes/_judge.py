"""Says of each peak whether it is the cell's spike, another cell's, or an artefact."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._events import (
    ARTEFACT,
    COMFORTABLE,
    IN_BURST,
    NOTHING,
    OTHER,
    SMALLER,
    SPIKE,
    STRONG,
    Peak,
)
from analysis.spikes._learned import Profile
from analysis.spikes._profile import RUNNING, SIGN_OF_POLARITY, STEP_LIKE
from analysis.spikes._settings import SpikeSettings

BURST_S = 0.015

_SHRINKING_S = 0.04  # For this long after a spike, the next may be much smaller.
_AFTER_WAVE_S, _RINGING_S = 0.0025, 0.001
_GUARD = 1.3  # Margin over the expected after-wave, for its variation from spike to spike.
_OVERSIZED = 2.2  # Two of the cell's largest spikes together stay under this.
_LONG_AGO = -(2**62)


class Judge:
    """With σ the noise, k `threshold_sd`, f `threshold_fraction` and A the cell's large spikes,

        threshold = max(kσ, min(A/2, 1.22·kσ), fA),

    or the divide between the cell and a smaller neighbour. Just after a spike it is halved, down
    to 0.93·kσ, and raised by that spike's expected after-wave. A is the 85th percentile of the
    last 60 spikes, so silence and a few outliers leave it as it is.
    """

    def __init__(
        self, settings: SpikeSettings, rate_hz: float, dead: int, smallest_v: float
    ) -> None:
        """`smallest_v` is the size of the smallest spikes asked for by an amplitude window."""
        self._settings, self._rate_hz, self._smallest_v = settings, rate_hz, smallest_v
        self.lags = np.arange(dead + round(BURST_S * rate_hz))
        self._envelope = np.exp(-self.lags / (_AFTER_WAVE_S * rate_hz))
        self._after_wave, self._after_waves = self._envelope.copy(), 0
        self._sizes_v: deque[float] = deque(maxlen=RUNNING)
        self._latest_v: deque[list[float]] = deque([[]])  # By step, until the gain has held.
        self._learned_at_v = math.nan  # The lowest noise since the sizes were last set.
        self.profile: Profile | None = None
        self.fixed_v: float | None = None
        self.noise_v = self.lone_v = self._burst_v = self.usual_v = math.nan
        self.limit_v = self._misfit = math.inf
        self.sign = 0
        self.restart()

    def restart(self) -> None:
        self._spike_at = self._artefact_at = self._odd_at = _LONG_AGO
        self._spike_v = self._artefact_v = 0.0

    def adopt(self, profile: Profile | None, sizes: bool = True) -> None:
        """Without `sizes`, the running size goes on as it was."""
        self.profile = profile
        if sizes:
            self._sizes_v = deque(profile.sizes_v if profile else (), RUNNING)
            self._latest_v, self._learned_at_v = deque([[]]), math.nan

    def step(self, jumped: bool) -> None:
        """A spike's size counts once it is sure that the gain had not just changed."""
        if jumped:
            self._latest_v.clear()
        self._latest_v.append([])
        if len(self._latest_v) > 3:
            self._sizes_v += self._latest_v.popleft()

    @property
    def drowned(self) -> bool:
        """Whether the noise has risen until the threshold hides much of a known cell."""
        known = self.profile is not None and self.profile.clear and self.fixed_v is None
        return (
            known and self.noise_v > 1.3 * self._learned_at_v and self.lone_v > 0.85 * self.usual_v
        )

    def present(self) -> Profile | None:
        """The profile, with the sizes that the cell has now."""
        return self.profile and self.profile.model_copy(update={"sizes_v": tuple(self._sizes_v)})

    def set_levels(self, noise_v: float) -> None:
        settings, profile, sign = self._settings, self.profile, self.sign
        self.noise_v, self.limit_v, self._misfit = noise_v, math.inf, math.inf
        self.sign = SIGN_OF_POLARITY[settings.polarity] or (profile.sign if profile else 0)
        floor_v = settings.threshold_sd * noise_v
        if not self._learned_at_v <= noise_v:
            self._learned_at_v = noise_v
        self.lone_v, self.usual_v, neighbour_v = COMFORTABLE * floor_v, 0.0, 0.0
        if profile and self._sizes_v:
            sizes_v = sorted(self._sizes_v)
            large_v, self.usual_v = (sizes_v[int(q * (len(sizes_v) - 1))] for q in (0.85, 0.5))
            asked_v = max(min(large_v / 2, self.lone_v), settings.threshold_fraction * large_v)
            if self._smallest_v == math.inf and settings.threshold_fraction:
                asked_v = max(asked_v, min(profile.divide_v, 0.8 * self.usual_v))
                neighbour_v = min(1.05 * profile.neighbour_v, asked_v)
            self.lone_v = max(floor_v, min(asked_v, self._smallest_v))
            if settings.reject_artefacts and self._smallest_v == math.inf:
                factor = _OVERSIZED if profile.clear else 2 * _OVERSIZED
                self.limit_v = factor * max(profile.largest_v, large_v, self.lone_v)
                self._misfit = max(2.2, 1.5 * profile.misfit) if profile.clear else math.inf
        self._burst_v = max(IN_BURST * floor_v, self.lone_v / 2, neighbour_v)
        if self.fixed_v is not None:
            self.sign = 1 if self.fixed_v > 0 else -1
            self.lone_v = self._burst_v = abs(self.fixed_v)
            self.limit_v = self._misfit = math.inf
        if self.sign != sign:
            self._after_wave, self._after_waves = self._envelope.copy(), 0

    @property
    def floor_v(self) -> float:
        """No smaller peak is of use, to detect or to learn."""
        return min(self._burst_v, IN_BURST * self._settings.threshold_sd * self.noise_v)

    def judge(self, peak: Peak) -> int:
        sample, value_v, other_v, square, misfit, shift = peak
        size_v = abs(value_v)
        reach_v, ringing_v = max(size_v, other_v), self.ringing_v(sample)
        own = value_v * self.sign > 0 if self.sign else size_v >= other_v
        lag, threshold_v, expected_v = sample - self._spike_at, self.lone_v, 0.0
        if lag < len(self.lags):
            expected = max(self._after_wave[lag], 0.0) if own else self._envelope[lag]
            threshold_v, expected_v = self._burst_v, _GUARD * self._spike_v * expected
        elif lag < _SHRINKING_S * self._rate_hz:
            threshold_v = max(self._burst_v, min(threshold_v, 0.6 * self._spike_v))
            threshold_v = max(threshold_v, min(self.lone_v, COMFORTABLE / IN_BURST * self.floor_v))
        if reach_v <= threshold_v + expected_v + ringing_v:
            audible = size_v > COMFORTABLE / IN_BURST * self.floor_v + expected_v + ringing_v
            return SMALLER if own and audible else NOTHING

        if square and self._settings.reject_artefacts:
            return self.artefact(sample, reach_v)
        if reach_v > self.limit_v and (not own or misfit > self._misfit):
            return self.artefact(sample, reach_v)
        if not own or size_v <= threshold_v + expected_v + ringing_v:
            alone = other_v < threshold_v and lag >= len(self.lags)
            return OTHER if alone and size_v > STRONG / IN_BURST * self.floor_v else NOTHING
        if lag >= len(self.lags) and self._is_odd(misfit, shift):
            # One odd event may be another cell's. A run of them is a disturbance.
            again, self._odd_at = sample - self._odd_at < len(self.lags), sample
            return self.artefact(sample, reach_v) if again or shift > STEP_LIKE else OTHER
        self._spike_at, self._spike_v = sample, size_v
        if reach_v > self.limit_v:
            return OTHER
        if lag >= len(self.lags):
            self._latest_v[-1].append(size_v)
        return SPIKE

    def _is_odd(self, misfit: float, shift: float) -> bool:
        """Whether it is unlike the cell's spikes; or a step, which the band-pass makes like one."""
        if self._misfit == math.inf or not self.profile:
            return False
        step = shift > STEP_LIKE > 2 * self.profile.shift and misfit > self._misfit / 1.7
        return misfit > self._misfit or step

    def artefact(self, sample: int, size_v: float) -> int:
        self._artefact_at, self._artefact_v = sample, max(size_v, self.ringing_v(sample))
        return ARTEFACT

    def ringing_v(self, sample: int) -> float:
        """What may be left of the last artefact."""
        decays = (sample - self._artefact_at) / (_RINGING_S * self._rate_hz)
        return self._artefact_v * math.exp(-decays) if 0 <= decays < 30 else 0.0

    def rings_for(self) -> int:
        """Samples until the last artefact has sunk into the noise."""
        decays = math.log(max(self._artefact_v / (2 * self.noise_v), 1.0))
        return round(min(decays, 8) * _RINGING_S * self._rate_hz)

    def wants_after_waves(self, steps: int) -> bool:
        return bool(self.sign) and (self._after_waves < 24 or steps % 8 == 0)

    def learn_after_waves(self, waves_v: NDArray[np.float32]) -> None:
        """Takes what followed some spikes, from their peaks on, into the running mean."""
        seen = np.clip(waves_v / waves_v[:, :1], -self._envelope, self._envelope).mean(axis=0)
        self._after_waves += len(waves_v)
        share = len(waves_v) / max(min(self._after_waves + 1, 24), len(waves_v))
        self._after_wave += share * (seen - self._after_wave)
