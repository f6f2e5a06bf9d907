"""The curves of one condition and their peaks, for the data and for each resample of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.focus import _fisher
from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._sweep import Condition, Counts, Floats

_MIN_COVERAGE = 0.1  # Share of the sweeps that must have observed a distance.
_HOLE_CM = 0.1  # A longer stretch that was not observed can hide a peak, or move it.


class Traced(NamedTuple):
    """Curves are (steps, columns), and NaN where undefined. Peaks are in cm, or NaN."""

    rate_hz: Floats
    fisher: Floats
    poisson: Floats
    window_s: float
    focal_cm: Floats
    poisson_cm: Floats


def well_observed(condition: Condition, dwell_us: Floats, trials: int) -> NDArray[np.bool_]:
    return dwell_us >= _MIN_COVERAGE * trials * STEP_CM / condition.speed_cm_s * 1e6


@dataclass(frozen=True)
class Extent:
    """The steps of the grid that the readouts of a condition rest on."""

    condition: Condition
    settings: FocusSettings
    seen: NDArray[np.bool_]
    reached: slice  # From the first step seen to the last.
    used: slice  # The same, without the reversal transient.
    searched: NDArray[np.intp]

    @classmethod
    def of(cls, condition: Condition, seen: NDArray[np.bool_], settings: FocusSettings) -> "Extent":
        steps = np.flatnonzero(seen)
        reached = slice(int(steps[0]), int(steps[-1]) + 1) if len(steps) else slice(0, 0)
        # The transient is cut out before smoothing, which would spread it past the limit.
        receding = condition.direction == "receding"
        end = condition.steps - (round(settings.reversal_cm / STEP_CM) if receding else 0)
        used = slice(reached.start, max(min(reached.stop, end), reached.start))
        clip = round(settings.clip_cm / STEP_CM)
        steps = np.arange(condition.steps)[used]
        searched = steps[(steps >= clip) & (receding | (steps < condition.steps - clip))]
        return cls(condition, settings, seen, reached, used, searched)

    @property
    def unobserved_cm(self) -> float:
        return round(np.count_nonzero(~self.seen[self.reached]) * STEP_CM, 6)

    @property
    def searched_cm(self) -> tuple[float, float]:
        near_cm, far_cm = self.condition.distance_cm[self.searched[[-1, 0]]]
        return float(near_cm), float(far_cm)

    def from_ends_cm(self, at_cm: float) -> float:
        return float(np.abs(self.condition.distance_cm[self.used][[0, -1]] - at_cm).min())

    def hidden(self, at_cm: float, reach_cm: float) -> bool:
        """Whether much of the path within reach of this place was not observed."""
        near = np.abs(self.condition.distance_cm - at_cm) <= reach_cm
        return bool((near & ~self.seen)[self.reached].sum() * STEP_CM > _HOLE_CM)

    def raw_rate_hz(self, counts: Counts) -> Floats:
        own = Counts(*(row[self.reached] for row in counts))
        return _fisher.raw_rate_hz(own, self.seen[self.reached])

    def trace(self, raw_hz: Floats, sign: float) -> Traced:
        """The published recipe. `sign` is that of the rate's response, and 0 finds no peak."""
        condition, settings = self.condition, self.settings
        rate_hz, fisher, poisson = np.full((3, condition.steps, raw_hz.shape[1]), np.nan)
        focal_cm, poisson_cm = np.full((2, raw_hz.shape[1]), np.nan)
        window_s = settings.decoding_window_s
        if len(raw_hz):
            kernel_hz = _fisher.kernel_rate_hz(raw_hz, condition, settings)
            smoothing_cm = settings.rate_smoothing_s * condition.speed_cm_s
            rate_hz[self.reached] = smooth_hz = _fisher.moving_average(kernel_hz, smoothing_cm)
        if len(self.searched) > 2:
            if self.used != self.reached:
                used_hz = kernel_hz[: self.used.stop - self.used.start]
                smooth_hz = _fisher.moving_average(used_hz, smoothing_cm)
            found = _fisher.information(smooth_hz, condition.speed_cm_s, settings)
            rows, window_s = self.searched - self.used.start, found.window_s
            fisher[self.searched], poisson[self.searched] = found.fisher[rows], found.poisson[rows]
            if sign:
                focal_cm, poisson_cm = (
                    self._at_cm(self._top(curve[rows], found.slope_hz_cm[rows], sign))
                    for curve in (found.fisher, found.poisson)
                )
        for curve in (rate_hz, fisher, poisson):
            curve[~self.seen] = np.nan
        return Traced(rate_hz, fisher, poisson, window_s, focal_cm, poisson_cm)

    def by_distance_cm(self, raw_hz: Floats, sign: float, noisy: bool = False) -> Floats:
        """Each column's peak of i_F, smoothed over the same distance whatever the speed.

        In a few trials, noise at baseline can outdo the response. If `noisy`, the peak is sought
        on the main flank alone.
        """
        if len(self.searched) <= 2 or not sign:
            return np.full(raw_hz.shape[1], np.nan)
        used_hz = raw_hz[: self.used.stop - self.used.start]
        rows = self.searched - self.used.start
        fisher, slope = (c[rows] for c in _fisher.information_by_distance(used_hz, self.settings))
        sought = fisher * _fisher.main_flank(used_hz, sign)[rows] if noisy else fisher
        return self._at_cm(_fisher.between_rows(fisher, self._top(sought, slope, sign)))

    def located_by_distance(self, at_cm: float) -> bool:
        """Whether such a peak lies clear of the ends, where smoothing makes one, and of holes."""
        reach_cm, (near_cm, far_cm) = 2 * self.settings.rate_smoothing_cm, self.searched_cm
        return bool(
            near_cm < at_cm < far_cm
            and self.from_ends_cm(at_cm) >= reach_cm
            and not self.hidden(at_cm, reach_cm + self.settings.fisher_smoothing_cm)
        )

    def _top(self, curve: Floats, slope: Floats, sign: float) -> Floats:
        if self.condition.direction == "receding":
            return _fisher.highest_local_maximum(curve, slope, sign)
        return np.asarray(curve.argmax(axis=0), np.float64)

    def _at_cm(self, rows: Floats) -> Floats:
        return np.asarray(np.round(self.searched_cm[1] - STEP_CM * rows, 6))
