"""What a cell's spikes have been like so far."""

import math
from collections import deque
from functools import cache
from statistics import NormalDist, median

import numpy as np
from numpy.typing import NDArray

ENOUGH_SPIKES = 20

_LONE_S = 0.04  # After this interval, a spike has its full size.
_UNLIKE = 1.5
_SOME = 30
_IN_STEP = 0.002  # Of an interval.


class Tally:
    def __init__(self) -> None:
        self.spikes = self.violations = 0
        self.total_v = self.last_v = 0.0
        self.last_sample = -math.inf
        self._margins: deque[float] = deque(maxlen=1000)  # Sizes over their thresholds.
        self._lone: deque[float] = deque(maxlen=_SOME)  # Sizes, at the first gain.
        self._recent: deque[tuple[int, bool, float, bool]] = deque(maxlen=2000)
        self._first = math.nan
        self._pairs = self._unlike = self._in_step = 0
        self._interval_s = self._period_s = math.nan

    def add(
        self,
        sample: int,
        interval_s: float,
        size_v: float,
        margin: float,
        gain: float,
        refractory_s: float,
    ) -> None:
        """`margin` is its size over the threshold, or NaN where there is none."""
        self.spikes += 1
        self.violations += interval_s < refractory_s
        self.total_v += size_v
        if abs(interval_s - self._interval_s) < _IN_STEP * min(interval_s, self._interval_s):
            self._in_step, self._period_s = self._in_step + 1, interval_s
        self._interval_s = interval_s
        self.last_sample, self.last_v = sample, size_v
        self._recent.append((sample, interval_s < refractory_s, size_v, margin >= 1))
        if margin >= 1:
            self._margins.append(margin)
        if interval_s > _LONE_S and size_v > 0:
            if self._lone and margin == margin:
                self._pairs += 1
                self._unlike += not 1 / _UNLIKE < size_v / gain / self._lone[-1] < _UNLIKE
            self._lone.append(size_v / gain)
            if len(self._lone) == _SOME and math.isnan(self._first):
                self._first = median(self._lone)

    def forget(self, since: int) -> None:
        """Takes back the spikes from that sample on, which have turned out to be in a gap."""
        while self._recent and self._recent[-1][0] >= since:
            _, violated, size_v, has_margin = self._recent.pop()
            self.spikes, self.violations = self.spikes - 1, self.violations - violated
            self.total_v -= size_v
            if has_margin and self._margins:
                self._margins.pop()

    def clockwork_hz(self) -> float | None:
        """The rate, if most intervals repeat the one before, as only a stimulator's do."""
        return 1 / self._period_s if self._in_step >= max(2, 0.6 * (self.spikes - 2)) else None

    def size_left(self) -> float | None:
        """Its recent size over its first."""
        return None if math.isnan(self._first) else median(self._lone) / self._first

    def unlike_share(self) -> float | None:
        """The share of lone spikes that differ from the one before by half their size or more."""
        return self._unlike / self._pairs if self._pairs >= ENOUGH_SPIKES else None

    def missed_share(self) -> float | None:
        """The share under the threshold, of a normal distribution that is cut off there.

        The fit matches the median and the 84th percentile. Sizes that are far from normal could
        mislead it, so it is held to twice the share that lies within 15% of the threshold.
        """
        if len(self._margins) < ENOUGH_SPIKES:
            return None
        margins = np.sort(np.array(self._margins))
        middle, high = (margins[int(share * len(margins))] for share in (0.5, 0.84))
        fitted = np.interp((middle - 1) / max(high - middle, 1e-9), *_cut_normals())
        return float(min(fitted, 2 * np.searchsorted(margins, 1.15) / len(margins)))


@cache
def _cut_normals() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """(median − cut)/(84th percentile − median), rising, and the share that is cut off."""
    normal, cuts = NormalDist(), np.linspace(0.5, -5, 56)
    lost = np.array([normal.cdf(cut) for cut in cuts])
    middle, high = (np.array([normal.inv_cdf(p + q * (1 - p)) for p in lost]) for q in (0.5, 0.84))
    return (middle - cuts) / (high - middle), lost
