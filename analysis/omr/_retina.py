"""The retina as a counter of passing edges (Portugues et al. 2015, Eqs. A14 to A22)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.omr._latency import Floats


@dataclass(frozen=True)
class EdgeCounter:
    """The paper gives no values. These put the latency near 1.7 s at 10 mm/s and 10 mm."""

    detector_rad: float = 0.05
    """A detector's angular size, d/r."""
    dwell_s: float = 0.03
    """How long an edge must lie on a detector to be counted, Δt."""
    threshold: float = 100.0
    """The activity that starts a bout, T."""
    distance_mm: float = 5.0
    """From the eye to the screen, s."""

    def latency_s(self, speed_mm_s: ArrayLike, period_mm: ArrayLike) -> Floats:
        """T / (2·v·f·s·(tan θlim − tan θmin)). Infinite where no detector can count an edge."""
        speed, period = np.asarray(speed_mm_s, float), np.asarray(period_mm, float)
        activity = _activity(speed, period, self.detector_rad, self.dwell_s, self.distance_mm)
        with np.errstate(divide="ignore"):
            return np.asarray(self.threshold / activity)


def fit_edge_counter(
    speeds_mm_s: Floats, periods_mm: Floats, latencies_s: Floats, distance_mm: float
) -> EdgeCounter | None:
    """Least squares in ln(latency), over a grid of sizes and dwell times. T has a closed form."""
    dwells_s = np.geomspace(1e-3, 1, 120)
    best: tuple[float, EdgeCounter | None] = (np.inf, None)
    for detector_rad in np.geomspace(1e-3, 1.5, 120).tolist():
        activity = _activity(speeds_mm_s, periods_mm, detector_rad, dwells_s[:, None], distance_mm)
        possible = (activity > 0).all(axis=1)
        if possible.any():
            log_thresholds = np.log(activity[possible] * latencies_s)
            costs = log_thresholds.var(axis=1)
            row = costs.argmin()
            if costs[row] < best[0]:
                values = float(dwells_s[possible][row]), float(np.exp(log_thresholds[row].mean()))
                best = (float(costs[row]), EdgeCounter(detector_rad, *values, distance_mm))
    return best[1]


def _activity(speed: Any, period: Any, detector: Any, dwell: Any, distance: float) -> Any:
    """Eq. A20. Eqs. A16 and A19 give cos²θ, and tan θ = √(1/cos²θ − 1)."""
    patch_mm = distance * detector
    tan_limit = np.sqrt(np.maximum(period / patch_mm - 1, 0))
    tan_least = np.sqrt(np.maximum(speed * dwell / patch_mm - 1, 0))
    return 2 * speed / period * distance * np.maximum(tan_limit - tan_least, 0)
