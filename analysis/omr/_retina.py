"""The retina as a counter of passing edges (Portugues et al. 2015, Eqs. A14 to A22)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.omr._latency import Floats

_DETECTORS_RAD = (1e-3, 1.5)
_DWELLS_S = (1e-3, 1.0)
_IMPOSSIBLE = 1e9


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
    """Least squares in ln(latency). T has a closed form; size and dwell time are searched.

    None if no size and dwell time count an edge in every condition.
    """
    from scipy.optimize import minimize

    def log_thresholds(log_detector: Any, log_dwell: Any) -> Any:
        detector, dwell = np.exp(log_detector), np.exp(log_dwell)
        activity = _activity(speeds_mm_s, periods_mm, detector, dwell, distance_mm)
        return np.log(np.where(activity > 0, activity * latencies_s, np.nan))

    def cost(logs: Any) -> Any:
        return np.nan_to_num(log_thresholds(*logs).var(axis=-1), nan=_IMPOSSIBLE)

    bounds = np.log([_DETECTORS_RAD, _DWELLS_S])
    detectors, dwells = np.linspace(bounds[:, 0], bounds[:, 1], 120).T
    costs = np.array([cost((detector, dwells[:, np.newaxis])) for detector in detectors])
    if costs.min() == _IMPOSSIBLE:
        return None
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    best = minimize(cost, [detectors[row], dwells[column]], method="Nelder-Mead", bounds=bounds).x
    detector_rad, dwell_s, threshold = np.exp([*best, log_thresholds(*best).mean()]).tolist()
    return EdgeCounter(detector_rad, dwell_s, threshold, distance_mm)


def _activity(speed: Any, period: Any, detector: Any, dwell: Any, distance: float) -> Any:
    """Eq. A20. Eqs. A16 and A19 give cos²θ, and tan θ = √(1/cos²θ − 1)."""
    patch_mm = distance * detector
    tan_limit = np.sqrt(np.maximum(period / patch_mm - 1, 0))
    tan_least = np.sqrt(np.maximum(speed * dwell / patch_mm - 1, 0))
    return 2 * speed / period * distance * np.maximum(tan_limit - tan_least, 0)
