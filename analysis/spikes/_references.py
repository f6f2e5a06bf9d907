"""Uses the channels that record the discharge, or mark a stimulus."""

import bisect
from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis.spikes._cells import channel_index
from analysis.spikes._settings import SpikeSettings

_MARKER_LEAD_S = 0.0002
_TAPS_S, _MOST_TAPS = 0.0008, 20
_FORGET = 0.75  # Of the evidence so far, at each step. The fish moves, and the coupling with it.
_FITTED = 1500  # Samples of a step: those at which the discharge changes most.


class References:
    """Takes those two channels out of each block. `rows` are the electrodes, which are left."""

    def __init__(self, settings: SpikeSettings, rate_hz: float, channels: Sequence[str]) -> None:
        named = {"discharge": settings.discharge_channel, "marker": settings.marker_channel}
        self._row = {
            key: channel_index(name, channels, f"spikes.{key}_channel")
            for key, name in named.items()
            if name is not None
        }
        self.rows = [row for row in range(len(channels)) if row not in self._row.values()]
        if not self.rows:
            raise InputError("There is no electrode beside the discharge's and marker's channels.")
        self._canceller = self.marker = None
        if "discharge" in self._row:
            self._canceller = DischargeCanceller(len(self.rows), rate_hz)
        if "marker" in self._row:
            before, after = (round(s * rate_hz) for s in (_MARKER_LEAD_S, settings.marker_blank_s))
            self.marker = Marker(settings.marker_v, before, after)

    def clean(
        self, block: NDArray[np.float32], first_sample: int, fit_first: bool
    ) -> NDArray[np.float32]:
        """The electrodes' rows, less what the discharge's channel predicts."""
        volts = block[self.rows]
        if self.marker:
            self.marker.watch(block[self._row["marker"]], first_sample)
        if self._canceller:
            self._canceller.watch(volts, block[self._row["discharge"]])
            if fit_first:
                self._canceller.fit()
            volts = self._canceller.cancel(volts, block[self._row["discharge"]])
        return np.ascontiguousarray(volts)

    def end_step(self) -> None:
        if self._canceller:
            self._canceller.fit()

    def restart(self) -> None:
        if self._canceller:
            self._canceller.restart()
        if self.marker:
            self.marker.restart()


class DischargeCanceller:
    """Subtracts from each electrode what a short filter of the reference predicts of it.

    The filter is a least-squares fit to the changes from sample to sample, renewed at each step.
    It needs no rhythm, so it follows chirps, several fish, and pulses at any intervals.
    """

    def __init__(self, channels: int, rate_hz: float) -> None:
        taps = min(max(round(_TAPS_S * rate_hz), 4), _MOST_TAPS)
        self._weights = np.zeros((channels, taps))
        self._covariance, self._cross = np.zeros((taps, taps)), np.zeros((taps, channels))
        self._past: NDArray[np.float64] | None = None
        self._zero_v: float | None = None
        self._seen: list[tuple[NDArray[np.float32], NDArray[np.float32]]] = []
        _predicted(np.zeros(taps), self._weights)  # Compiles it before the run.

    def watch(self, volts: NDArray[np.float32], reference: NDArray[np.float32]) -> None:
        self._seen.append((volts.copy(), reference.copy()))

    def cancel(
        self, volts: NDArray[np.float32], reference: NDArray[np.float32]
    ) -> NDArray[np.float32]:
        taps = self._weights.shape[1]
        centred = np.nan_to_num(reference.astype(np.float64) - (self._zero_v or 0), False, 0, 0, 0)
        past = np.full(taps - 1, centred[0]) if self._past is None else self._past
        joined = np.concatenate([past, centred])
        self._past = joined[1 - taps :]
        return np.asarray(volts - _predicted(joined, self._weights), np.float32)

    def fit(self) -> None:
        """Learns from what has been watched since the last call."""
        seen, self._seen, taps = self._seen, [], self._weights.shape[1]
        if sum(len(reference) for _, reference in seen) < 10 * taps:
            return
        volts, reference = (
            np.nan_to_num(np.concatenate(parts, axis=-1).astype(np.float64), False, 0, 0, 0)
            for parts in zip(*seen, strict=True)
        )
        if self._zero_v is None:
            self._zero_v = float(np.median(reference))
        lagged = np.lib.stride_tricks.sliding_window_view(np.diff(reference), taps)
        busy = np.convolve(np.diff(reference) ** 2, np.ones(taps), "valid")
        rows = np.sort(np.argsort(busy, kind="stable")[-_FITTED:])
        x, y = lagged[rows], np.diff(volts)[:, taps - 1 :][:, rows]
        self._covariance = _FORGET * self._covariance + x.T @ x
        self._cross = _FORGET * self._cross + x.T @ y.T
        ridge = 1e-5 * np.trace(self._covariance) / taps + 1e-300
        solved = np.linalg.solve(self._covariance + ridge * np.eye(taps), self._cross)
        self._weights = np.ascontiguousarray(solved.T)

    def restart(self) -> None:
        self._past = None


@njit(cache=True, nogil=True)
def _predicted(reference: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    channels, taps = weights.shape
    out = np.zeros((channels, len(reference) - taps + 1))
    for channel in range(channels):
        for tap in range(taps):
            for k in range(out.shape[1]):
                out[channel, k] += weights[channel, tap] * reference[k + tap]
    return out


class Marker:
    """The edges of a stimulus marker, and the stretches around them that hold its artefact."""

    def __init__(self, level_v: float, before: int, after: int) -> None:
        self._level_v, self._before, self._after = level_v, before, after
        self._high: bool | None = None
        self._edges: list[int] = []
        self._told = 0

    def watch(self, volts: NDArray[np.float32], first_sample: int) -> None:
        high = volts > self._level_v
        changed = np.diff(high, prepend=high[0] if self._high is None else self._high)
        self._edges += (first_sample + np.flatnonzero(changed)).tolist()
        self._high = bool(high[-1])

    def covers(self, sample: int) -> bool:
        latest = bisect.bisect(self._edges, sample + self._before)
        return latest > 0 and sample < self._edges[latest - 1] + self._after

    def stretches(self) -> list[tuple[int, int]]:
        """Those that have begun since the last call."""
        new = self._edges[self._told :]
        self._edges = self._edges[-len(new) - 64 :]
        self._told = len(self._edges)
        return [(max(edge - self._before, 0), edge + self._after) for edge in new]

    def restart(self) -> None:
        self._high = None
