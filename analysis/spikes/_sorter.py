"""Gives each of an electrode's spikes to the template that explains it best."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._units import Unit

TEMPLATE_BEFORE_S, AFTER_S = 0.0012, 0.0032  # A template's extent around its peak.
AHEAD_S = 0.0016  # Signal after a peak that its spike is sorted on.
PARTNER_S = 0.0012  # A second spike this close is reported with the first.

_BEHIND_S, _NEAR_S, _FAR_S = 0.0018, 0.0003, 0.002
_WHITENING_S = 0.0004
_UNEXPLAINED = 0.25  # Of a spike's energy, at most.
_SIZES = (0.45, 1.7)  # Relative to the expected one.


class Fit(NamedTuple):
    sample: int
    unit: int
    size_v: float


class Sorter:
    """Template matching in whitened noise. Spikes that are known are subtracted first."""

    def __init__(self, rate_hz: float) -> None:
        from analysis.spikes import _match

        self._match, self.rate_hz = _match, rate_hz
        self.before, self.after = round(TEMPLATE_BEFORE_S * rate_hz), round(AFTER_S * rate_hz)
        self.ahead, self.partner = round(AHEAD_S * rate_hz), round(PARTNER_S * rate_hz)
        self._order = min(max(round(_WHITENING_S * rate_hz), 2), 12)
        self.behind = round(_BEHIND_S * rate_hz) + self._order
        self._reach = round(4 * _NEAR_S * rate_hz), round(4 * _FAR_S * rate_hz)
        self.units: list[Unit] = []
        self.taps = np.ones(1)
        self._hiss = 1.0  # The whitened noise's variance. It is under 1, as the band is narrow.
        self._known: deque[tuple[int, Unit, float]] = deque()  # Starts in quarters of a sample.
        self.compile()
        wave = np.zeros(8)
        _match.centred(_match.tabulate(_match.whitened(wave, self.taps)), 1)
        _match.match(wave, np.zeros((1, 4, 8)), np.ones((1, 2)), 0, 0, 0, 1.0)
        _match.subtract(wave, np.zeros((4, 8)), 0, 0.0)

    def restart(self) -> None:
        self._known.clear()
        for unit in self.units:
            unit.last = -math.inf

    def listen(self, signal_v: NDArray[np.float32], noise_v: float) -> None:
        """Fits the whitening filter, which predicts the noise from its past, between the spikes."""
        loud = np.convolve(np.abs(signal_v) > 4 * noise_v, np.ones(2 * self.before + 1), "same")
        quiet = np.where(loud > 0, 0.0, signal_v / noise_v)
        lags = np.arange(self._order + 1)
        covariance = np.array([quiet[lag:] @ quiet[: len(quiet) - lag] for lag in lags])
        if np.count_nonzero(quiet) < 20 * self._order:
            self.taps = np.array([1 / noise_v]) if len(self.taps) == 1 else self.taps
        else:
            matrix = (covariance / covariance[0])[np.abs(lags - lags[:, np.newaxis])]
            # The load keeps it from raising what the band-pass has removed.
            taps = np.linalg.solve(matrix + 0.02 * np.eye(len(lags)), lags == 0)
            taps /= math.sqrt(taps[0])
            self.taps, self._hiss = taps / noise_v, float(taps @ matrix @ taps)
        self.compile()

    def scale(self, gain: float) -> None:
        self.taps = self.taps / gain
        for unit in self.units:
            unit.size_v, unit.members = gain * unit.size_v, None
        self.compile()

    def compile(self) -> None:
        """To be called once the templates have changed."""
        tables = [[self.whiten(row) for row in unit.table] for unit in self.units]
        self._tables = np.array(tables).reshape(len(tables), 4, self.before + self.after + 1)
        self._energies = (self._tables[:, 0, : self.before + self.ahead] ** 2).sum(axis=1).tolist()

    def whiten(self, wave_v: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._match.whitened(wave_v, self.taps)

    def sort(
        self, sample: int, wave_v: NDArray[np.float32], threshold_v: float
    ) -> list[Fit] | None:
        """The spikes that make a peak: none if no template fits, and None if earlier ones do.

        `wave_v` runs from `behind` samples before the peak to `ahead` after it.
        """
        rest, known, first = wave_v.astype(np.float64), self._known, sample - self.behind
        while known and known[0][0] // 4 + self.before + self.after < first:
            known.popleft()
        doubt_v, sign = 0.0, math.copysign(1, wave_v[self.behind])
        for start, unit, size_v in known:
            self._match.subtract(rest, unit.table, start - 4 * first, size_v)
            doubt_v += 0.1 * size_v
        if sign * rest[self.behind] < threshold_v + doubt_v:
            return None
        signal = self.whiten(rest)[self._order :]
        energy, hiss = float(signal @ signal), self._hiss * len(signal)
        priors = [unit.prior(sample) for unit in self.units]
        centre = 4 * (self.behind - self._order - self.before)
        rows = self._match.match(
            signal, self._tables, np.array(priors).reshape(-1, 2), centre, *self._reach, hiss + 30
        ).tolist()
        if not rows or rows[0][3] > 2 * hiss + _UNEXPLAINED * energy:
            return []
        fits = []
        for rank, (number, position, size_v, _) in enumerate(rows):
            index, lag = int(number), int(position) - centre
            unit, expected_v, at = self.units[index], priors[index][0], sample + round(lag / 4)
            likely = _SIZES[0] < size_v / expected_v < _SIZES[1]
            if rank == 0 and not likely:
                return []
            if not likely or abs(at - sample) > self.partner or (rank and size_v < threshold_v):
                continue
            if len(rows) == 1:  # The size as it would be measured without the prior.
                own, weight = self._energies[index], priors[index][1]
                unit.learn(at, size_v + (size_v - expected_v) * weight / own, own**-0.5)
            unit.last = at
            known.append((4 * (sample - self.before) + lag, unit, size_v))
            fits.append(Fit(at, index, size_v))
        return fits
