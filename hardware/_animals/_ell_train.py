"""One simulated pyramidal cell's spike train, from its rate and its chance of bursting."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.focus import CellType

_BURST_ISI_S = (3.5e-3, 7.5e-3)
_BURST_MEAN_S = sum(_BURST_ISI_S) / 2
_TONIC_MIN_S = 0.0105


@dataclass(frozen=True)
class Cell:
    """A cell's ground truth."""

    kind: CellType
    rate_hz: float  # At baseline, like the next two.
    cv: float
    burst_fraction: float
    focal_point_cm: float


class Train:
    """One cell's renewal process, in time rescaled by its tonic rate."""

    def __init__(self, cell: Cell, rng: np.random.Generator) -> None:
        self.cell, self._rng = cell, rng
        self._shape = _gamma_shape(cell)
        self._ready_s = -math.inf  # The end of the burst interval or of the dead time.
        self._wait = float(rng.exponential())  # Rescaled time left after that.
        self._pending: list[float] = []

    def advance(self, start_s: float, stop_s: float, rate_hz: float, bursts: float) -> None:
        mean_wait_s = _tonic_wait_s(rate_hz, bursts)
        while self._ready_s < stop_s:
            from_s = max(start_s, self._ready_s)
            spike_s = from_s + self._wait * mean_wait_s
            if spike_s >= stop_s:
                self._wait -= (stop_s - from_s) / mean_wait_s
                return
            self._pending.append(spike_s)
            if self._rng.random() < bursts:
                self._ready_s, self._wait = spike_s + self._rng.uniform(*_BURST_ISI_S), 0.0
            else:
                self._ready_s = spike_s + _TONIC_MIN_S
                self._wait = self._rng.gamma(self._shape, 1 / self._shape)

    def take(self, start_s: float, stop_s: float) -> NDArray[np.float64]:
        due = [time_s for time_s in self._pending if time_s < stop_s]
        del self._pending[: len(due)]
        return np.array([time_s for time_s in due if time_s >= start_s])


def _tonic_wait_s(rate_hz: float, bursts: float) -> float:
    """The mean wait after the dead time that makes the mean of all intervals 1/rate."""
    return max((1 / rate_hz - bursts * _BURST_MEAN_S) / (1 - bursts) - _TONIC_MIN_S, 1e-3)


def _gamma_shape(cell: Cell) -> float:
    """The shape of the tonic wait that gives all baseline intervals together the cell's CV."""
    p = cell.burst_fraction
    wait_s = _tonic_wait_s(cell.rate_hz, p)
    between = p * (1 - p) * (wait_s + _TONIC_MIN_S - _BURST_MEAN_S) ** 2
    within = ((cell.cv / cell.rate_hz) ** 2 - between) / (1 - p)
    return wait_s**2 / max(within, wait_s**2 / 50)
