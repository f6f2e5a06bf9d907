"""Every readout of one condition."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from analysis.focus._bursting import Interval
from analysis.focus._sweep import Condition, Floats

Status = Literal["ok", "too few trials", "no response", "no peak"]


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a curve is highest. None where there is no telling."""

    distance_cm: float | None = None
    ci_cm: Interval | None = None  # For the population of cells, or for a lone cell.
    recorded_ci_cm: Interval | None = None  # For the recorded cells, from resampling trials.


@dataclass(frozen=True, eq=False)
class RateNull:
    """What the firing rate alone makes of the burst fraction."""

    burst_fraction: Floats = field(default_factory=lambda: np.empty(0))
    interval_cm: Interval | None = None
    excess: float = math.nan  # Measured less predicted, over the nearest quarter of the path.
    excess_ci: tuple[float, float] | None = None

    @property
    def exceeded(self) -> bool:
        return self.excess_ci is not None and self.excess_ci[0] > 0


@dataclass(frozen=True, eq=False)
class FocusResult:
    """Curves run from far to near, and are NaN where they are not defined."""

    condition: Condition
    trials: int  # Sweeps, counted over cells.
    status: Status
    distance_cm: Floats
    rate_hz: Floats
    fisher: Floats  # i_F, in Hz/cm².
    fisher_poisson: Floats  # In 1/cm².
    decoding_window_s: float
    focal_point: Peak
    near_end: bool  # The focal point's smoothing windows reach past the data, which can shift it.
    poisson_peak: Peak
    peak_rate_hz: float
    slope_hz_cm: float  # Rise per centimetre of approach at the focal point, or NaN.
    baseline_rate_hz: float
    baseline_burst_fraction: float
    burst_edges_cm: Floats
    burst_fraction: Floats
    burst_interval_cm: Interval | None
    burst_interval_ci_cm: Interval | None
    finer_intervals_cm: Mapping[float, Interval | None]  # By bin width.
    burst_intersection_cm: Interval | None
    cell_intervals_cm: Mapping[str, Interval | None]  # Each cell's own focal bin.
    by_distance: Peak = field(default_factory=Peak)  # Smoothed alike at every speed.
    response_sign: float = 0.0  # +1 where the rate rises toward the fish, −1 falls, 0 neither.
    rate_null: RateNull = field(default_factory=RateNull)
    # Half the width of each curve's pointwise interval, by the curve's name.
    reach: Mapping[str, Floats] = field(default_factory=dict)
    censored_s: float = 0.0  # Time of the pooled sweeps that was not observed.
    unobserved_cm: float = 0.0  # Path between the curves' ends that hardly a sweep observed.

    @property
    def cells(self) -> int:
        return len(self.cell_intervals_cm)

    @property
    def interval_width_cm(self) -> float:
        """Of the recorded cells' own focal point, which is all that more trials can narrow.

        It is infinite while there is no focal point.
        """
        ci_cm = self.focal_point.recorded_ci_cm
        return ci_cm[1] - ci_cm[0] if ci_cm and self.focal_point.distance_cm else math.inf

    @property
    def headline(self) -> str:
        peak = self.focal_point
        parts: list[str] = [] if self.status == "ok" else [self.status]
        if peak.distance_cm is not None and peak.ci_cm:
            low, high = peak.ci_cm
            parts.append(f"focal point {peak.distance_cm:.2f} cm ({low:.2f} to {high:.2f})")
        if self.near_end:
            parts.append("close to an end of the path")
        if self.burst_interval_cm:
            within = "no bounds yet"
            if self.burst_interval_ci_cm:
                within = "within {:g} to {:g}".format(*self.burst_interval_ci_cm)
            near_cm, far_cm = self.burst_interval_cm
            parts.append(f"BF interval {near_cm:g} to {far_cm:g} cm ({within})")
        if peak.distance_cm is not None or self.burst_interval_cm:
            many = self.cells > 1
            parts.append(f"intervals over {self.cells} cells" if many else "for this cell alone")
        trials = f"{self.trials} trial{'s' * (self.trials != 1)}"
        return f"{self.condition.label}, {trials}: {'; '.join(parts)}"

    def summary(self) -> dict[str, Any]:
        """The numbers, as JSON."""
        condition = self.condition
        values = {
            **vars(condition),
            "trials": self.trials,
            "cells": self.cells,
            "replicate": "cell" if self.cells > 1 else "trial",
            "censored_s": self.censored_s,
            "unobserved_cm": self.unobserved_cm,
            "status": self.status,
            "focal_point_cm": self.focal_point.distance_cm,
            "focal_point_ci_cm": self.focal_point.ci_cm,
            "focal_point_recorded_ci_cm": self.focal_point.recorded_ci_cm,
            "focal_point_by_distance_cm": self.by_distance.distance_cm,
            "focal_point_by_distance_ci_cm": self.by_distance.ci_cm,
            "focal_point_near_end": self.near_end,
            "poisson_peak_cm": self.poisson_peak.distance_cm,
            "poisson_peak_ci_cm": self.poisson_peak.ci_cm,
            "decoding_window_s": self.decoding_window_s,
            "burst_fraction": self.burst_fraction.tolist(),
            "burst_edges_cm": self.burst_edges_cm.tolist(),
            "burst_interval_cm": self.burst_interval_cm,
            "burst_interval_ci_cm": self.burst_interval_ci_cm,
            "finer_bins": [
                {"bin_cm": width_cm, "burst_interval_cm": interval and list(interval)}
                for width_cm, interval in self.finer_intervals_cm.items()
            ],
            "burst_intersection_cm": self.burst_intersection_cm,
            "burst_fraction_from_rate": self.rate_null.burst_fraction.tolist(),
            "burst_interval_from_rate_cm": self.rate_null.interval_cm,
            "burst_excess": self.rate_null.excess,
            "burst_excess_ci": self.rate_null.excess_ci,
            "baseline_rate_hz": self.baseline_rate_hz,
            "baseline_burst_fraction": self.baseline_burst_fraction,
            "peak_rate_hz": self.peak_rate_hz,
            "slope_hz_cm": self.slope_hz_cm,
            "slope_hz_s": self.slope_hz_cm * condition.speed_cm_s,
        }
        return {key: _plain(value) for key, value in values.items()}


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
