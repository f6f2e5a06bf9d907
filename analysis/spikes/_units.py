"""One template of the sorter: its shape, and the size that its next spike should have."""

import bisect
import math

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._events import Events

_INTERVALS_S = (0.006, 0.012, 0.025, 0.05)  # A size is learned for each class of interval.
_DOUBTS = (0.2, 0.15, 0.08, 0.04)  # Of those sizes, until then.
_STEADIEST, _WIDEST = 0.025, 0.25
_REFRACTORY_S = 0.0015
_MEMORY = 30  # Spikes.


class Unit:
    """A rested spike's size follows drift. One in a burst is a learned share of that."""

    def __init__(
        self, cell: int, shape_v: NDArray[np.float64], peak: int, spread: float, rate_hz: float
    ) -> None:
        self.cell, self._rate_hz, self._peak = cell, rate_hz, peak
        self.members: Events | None = None
        self.unseen = 0  # Members that have come since they were last looked at.
        self.last = -math.inf
        self.reshape(shape_v)
        self.resize(abs(shape_v[peak]), spread)

    def reshape(self, shape_v: NDArray[np.float64]) -> None:
        from analysis.spikes._match import tabulate

        self.shape = shape_v / abs(shape_v[self._peak])
        self.table = tabulate(self.shape)

    def resize(self, size_v: float, spread: float) -> None:
        self.size_v = float(size_v)
        self._shares = [1.0] * (len(_INTERVALS_S) + 1)
        self._variances = [spread**2 + doubt**2 for doubt in (*_DOUBTS, 0.0)]
        self._counts = [3] * len(_INTERVALS_S) + [_MEMORY]

    @property
    def spread(self) -> float:
        return math.sqrt(max(self._variances[-1], 0.0))

    def _class(self, sample: float) -> int:
        return bisect.bisect(_INTERVALS_S, (sample - self.last) / self._rate_hz)

    def prior(self, sample: float) -> tuple[float, float]:
        """The size expected of a spike now, or 0 if there can be none, and 1 over its variance."""
        if abs(sample - self.last) < _REFRACTORY_S * self._rate_hz:
            return 0.0, 1.0
        which = self._class(sample)
        variance = min(max(self._variances[which], _STEADIEST**2), _WIDEST**2)
        return self.size_v * self._shares[which], 1 / (variance * self.size_v**2)

    def learn(self, sample: float, size_v: float, error_v: float) -> None:
        """Takes a spike's size, as measured with this standard error."""
        which = self._class(sample)
        self._counts[which] = count = min(self._counts[which] + 1, _MEMORY)
        error = min(max(size_v / self.size_v - self._shares[which], -0.4), 0.4)
        excess = error**2 - (error_v / self.size_v) ** 2
        self._variances[which] += (excess - self._variances[which]) / count
        if which == len(_INTERVALS_S):
            self.size_v *= 1 + error / count
        else:
            self._shares[which] += error / count
