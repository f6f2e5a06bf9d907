"""When the eyes are converged, as they are throughout a hunt (Bianco et al. 2011)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._eyes._settings import SaccadeSettings

_USUAL_DEG, _LOWEST_DEG, _HIGHEST_DEG = 50.0, 35, 65
_HYSTERESIS_DEG = 5.0
_HOLD_S = 0.04  # A crossing counts once it has lasted this long, and for two frames.
_RENEW_S = 5.0
_MIN_MODE_S = 1.0  # Spent on each side of a trough.


class Convergence(NamedTuple):
    start_s: float
    end_s: float
    peak_deg: float
    threshold_deg: float


def trough_deg(seconds: NDArray[np.float64]) -> float:
    """The dip between two modes of vergence, given the time spent in each degree from 0 up.

    Without a clear one from 35 to 65°, it is 50° (Mearns et al. 2019).
    """
    density = np.convolve(seconds, np.exp(-0.5 * (np.arange(-8, 9) / 2.5) ** 2), "same")
    sides = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    below = np.cumsum(seconds)
    degrees = np.arange(len(seconds))
    clear = (density < 0.5 * sides) & (np.minimum(below, below[-1] - below) >= _MIN_MODE_S)
    clear &= (degrees >= _LOWEST_DEG) & (degrees < _HIGHEST_DEG)
    if not clear.any():
        return _USUAL_DEG
    floor = clear & (density <= density[clear].min() + 0.02 * sides)
    return float(np.median(degrees[floor])) + 0.5


class ConvergenceDetector:
    """`since_s` is the start of the convergence under way, or None."""

    def __init__(self, settings: SaccadeSettings | None = None) -> None:
        self._fixed_deg = (settings or SaccadeSettings()).convergence_deg
        self.threshold_deg = self._fixed_deg or _USUAL_DEG
        self.since_s: float | None = None
        self._seconds = [0.0] * 120
        self._time_s = self._renewed_s = -math.inf
        self._crossed_s: float | None = None
        self._peak_deg = 0.0

    def update(self, time_s: float, vergence_deg: float) -> Convergence | None:
        """Takes the next sample, NaN if untracked. Returns the convergence just ended, if any."""
        if not (time_s > self._time_s and math.isfinite(vergence_deg)):
            return None
        self._seconds[min(max(int(vergence_deg), 0), 119)] += min(time_s - self._time_s, 0.2)
        self._time_s, converged = time_s, self.since_s is not None
        if not (converged or self._fixed_deg) and time_s - self._renewed_s > _RENEW_S:
            self._renewed_s, self.threshold_deg = time_s, trough_deg(np.array(self._seconds))
        if converged:
            self._peak_deg = max(self._peak_deg, vergence_deg)
        if (vergence_deg > self.threshold_deg - converged * _HYSTERESIS_DEG) == converged:
            self._crossed_s = None
        elif self._crossed_s is None:
            self._crossed_s = time_s
        elif time_s - self._crossed_s >= _HOLD_S:
            if converged:
                return self.finish()
            self.since_s, self._crossed_s, self._peak_deg = self._crossed_s, None, vergence_deg
        return None

    def finish(self) -> Convergence | None:
        """Ends the convergence under way, if any. Call it at the end of the data."""
        if self.since_s is None:
            return None
        end_s = self._time_s if self._crossed_s is None else self._crossed_s
        ended = Convergence(self.since_s, end_s, self._peak_deg, self.threshold_deg)
        self.since_s = self._crossed_s = None
        return ended
