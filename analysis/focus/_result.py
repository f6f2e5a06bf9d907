"""Every readout of one condition, from its running totals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from analysis.focus import _bursting, _fisher
from analysis.focus._bursting import Interval, ratio
from analysis.focus._pool import Pool
from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._sweep import Condition, Counts, Floats

Status = Literal["ok", "too few trials", "no response", "no peak"]

_MIN_COVERAGE = 0.1  # Share of the sweeps that must have reached a distance.
_MIN_TESTED_TRIALS = 5
_RESPONSE_Z = NormalDist().inv_cdf(1 - 5e-5)  # About a dozen two-sided tests, 0.1% in all.
_RESPONSE_SPAN_CM = 0.75


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a curve is highest, with its bootstrap interval. None where there is no telling."""

    distance_cm: float | None = None
    ci_cm: Interval | None = None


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

    @property
    def interval_width_cm(self) -> float:
        """Infinite while there is no focal point."""
        ci_cm = self.focal_point.ci_cm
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
            parts.append("BF interval {:g} to {:g} cm".format(*self.burst_interval_cm))
        trials = f"{self.trials} trial{'s' * (self.trials != 1)}"
        return f"{self.condition.label}, {trials}: {'; '.join(parts)}"

    def summary(self) -> dict[str, Any]:
        """The numbers, as JSON."""
        condition = self.condition
        values = {
            **vars(condition),
            "trials": self.trials,
            "cells": len(self.cell_intervals_cm),
            "status": self.status,
            "focal_point_cm": self.focal_point.distance_cm,
            "focal_point_ci_cm": self.focal_point.ci_cm,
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


def evaluate(pool: Pool, settings: FocusSettings) -> FocusResult:
    condition, counts = pool.condition, pool.counts
    distance_cm = condition.distance_cm
    reached = _reached(pool)
    rate_hz, fisher, poisson = np.full((3, condition.steps), np.nan)
    kernel_hz = _fisher.kernel_rate_hz(Counts(*(c[reached] for c in counts)), condition, settings)
    smoothing_cm = settings.rate_smoothing_s * condition.speed_cm_s
    rate_hz[reached] = _fisher.moving_average(kernel_hz[:, :1], smoothing_cm)[:, 0]

    # The transient is cut out before smoothing, which would otherwise spread it past the limit.
    receding = condition.direction == "receding"
    end = condition.steps - (round(settings.reversal_cm / STEP_CM) if receding else 0)
    used = slice(reached.start, max(min(reached.stop, end), reached.start))
    clip = round(settings.clip_cm / STEP_CM)
    searched = np.arange(condition.steps)[used]
    searched = searched[(searched >= clip) & (receding | (searched < condition.steps - clip))]
    rate_sign, bursts_differ = _response(pool, used, settings)
    responds = bool(rate_sign or bursts_differ)
    focal, poisson_peak, window_s = Peak(), Peak(), settings.decoding_window_s
    if len(searched) > 2:
        smooth_hz = _fisher.moving_average(kernel_hz[: used.stop - used.start], smoothing_cm)
        found = _fisher.information(smooth_hz, condition.speed_cm_s, settings)
        rows, window_s = searched - used.start, found.window_s
        fisher[searched], poisson[searched] = found.fisher[rows, 0], found.poisson[rows, 0]
        if rate_sign:
            focal, poisson_peak = (
                _peak(
                    _fisher.highest_local_maximum(curve[rows], found.slope_hz_cm[rows], rate_sign)
                    if receding
                    else curve[rows].argmax(axis=0).astype(np.float64),
                    distance_cm[searched],
                    pool.trials,
                    settings,
                )
                for curve in (found.fisher, found.poisson)
            )

    def own_bin(totals: Counts, width_cm: float) -> Interval | None:
        fractions = _bursting.burst_fraction(totals, width_cm)
        edges = _bursting.bin_edges_cm(condition, width_cm)
        return _bursting.focal_interval_cm(fractions, edges, condition, settings)

    data = Counts(*(c[:, 0] for c in counts))
    edges_cm = _bursting.bin_edges_cm(condition, settings.bin_cm)
    fractions = _bursting.burst_fraction(counts, settings.bin_cm)
    interval = own_bin(data, settings.bin_cm) if responds else None
    finer = {w: own_bin(data, w) if responds else None for w in settings.finer_bins_cm}
    centre_cm = focal.distance_cm or (sum(interval) / 2 if interval else math.nan)
    far = Counts(*(c[: _bursting.baseline_steps(condition, settings)].sum() for c in data))
    return FocusResult(
        condition=condition,
        trials=pool.trials,
        status=_status(pool.trials, responds, focal, settings),
        distance_cm=distance_cm,
        rate_hz=rate_hz,
        fisher=fisher,
        fisher_poisson=poisson,
        decoding_window_s=window_s,
        focal_point=focal,
        near_end=_near_end(focal, distance_cm[used], condition, settings),
        poisson_peak=poisson_peak,
        peak_rate_hz=float(np.fmax.reduce(rate_hz)),
        slope_hz_cm=_fisher.line_slope_hz_cm(
            distance_cm[reached], rate_hz[reached], centre_cm, settings.slope_span_cm
        ),
        baseline_rate_hz=float(ratio(far.spikes, far.dwell_us / 1e6)),
        baseline_burst_fraction=float(ratio(far.bursts, far.spikes)),
        burst_edges_cm=edges_cm,
        burst_fraction=fractions[:, 0].copy(),
        burst_interval_cm=interval,
        burst_interval_ci_cm=interval and _bin_ci(fractions[:, 1:], edges_cm, condition, settings),
        finer_intervals_cm=finer,
        burst_intersection_cm=interval and _bursting.intersect(interval, finer.values()),
        cell_intervals_cm={
            cell: own_bin(totals, settings.bin_cm) if responds else None
            for cell, totals in pool.cells.items()
        },
    )


def _reached(pool: Pool) -> slice:
    """The first unbroken stretch of the grid that enough of the sweeps passed through."""
    full_us = pool.trials * STEP_CM / pool.condition.speed_cm_s * 1e6
    enough = np.append(pool.counts.dwell_us[:, 0] >= _MIN_COVERAGE * full_us, False)
    start = int(enough.argmax())
    return slice(start, start + int(enough[start:].argmin()))


def _response(pool: Pool, used: slice, settings: FocusSettings) -> tuple[float, bool]:
    """Whether any nearer stretch differs from the baseline by more than chance would have it.

    Returns the sign of the rate's clearest change, or 0, and whether BF changes.
    """
    split = _bursting.baseline_steps(pool.condition, settings)
    if pool.trials < _MIN_TESTED_TRIALS or not used.start < split < used.stop:
        return 0.0, False
    stretches = max(round((used.stop - split) * STEP_CM / _RESPONSE_SPAN_CM), 1)
    starts = np.append(used.start, np.linspace(split, used.stop, stretches + 1)[:-1]).astype(int)
    spikes, bursts, dwell_us = (np.add.reduceat(c[: used.stop], starts) for c in pool.counts)
    # Student's t in place of z, by Wallace's approximation, as few trials give a rough spread.
    freedom = pool.trials - 1
    z = _RESPONSE_Z * (8 * freedom + 3) / (8 * freedom + 1)
    limit = math.sqrt(freedom * math.expm1(z**2 / freedom))
    rate_t = _clearest_change(ratio(spikes, dwell_us))
    # Among a handful of spikes, a BF of exactly 0 or 1 has no spread to test against.
    burst_t = _clearest_change(ratio(bursts, spikes)) if bursts[:, 0].min() >= 10 else 0.0
    return math.copysign(abs(rate_t) > limit, rate_t), abs(burst_t) > limit


def _clearest_change(levels: Floats) -> float:
    """The largest difference from the first row, in its own bootstrap standard deviations."""
    changes = levels[1:] - levels[0]
    changes = np.where(np.isnan(changes), np.nan_to_num(changes[:, :1]), changes)
    floor = 1e-3 * np.nan_to_num(np.abs(levels[:, 0])).max() + 1e-300  # For identical trials.
    scores = changes[:, 0] / np.maximum(changes[:, 1:].std(axis=1), floor)
    return float(scores[np.abs(scores).argmax()])


def _bounds(values: Floats, settings: FocusSettings) -> tuple[int, int] | None:
    """The percentile interval of resampled indices, unless too many resamples have none."""
    tail = (1 - settings.confidence) / 2
    known = values[values >= 0]
    if len(known) < (1 - 2 * tail) * len(values):
        return None
    return (
        int(np.quantile(known, tail, method="lower")),
        int(np.quantile(known, 1 - tail, method="higher")),
    )


def _peak(rows: Floats, distance_cm: Floats, trials: int, settings: FocusSettings) -> Peak:
    bounds = _bounds(rows[1:], settings)
    if bounds is None:
        return Peak()
    # A curve that is highest at the end of its range may be higher still beyond.
    known = trials >= settings.min_trials and 0 < rows[0] < len(distance_cm) - 1
    known = known and (bounds[1] - bounds[0]) * STEP_CM <= 2 * settings.max_interval_cm
    far, near = (min(bounds[0], int(rows[0])), max(bounds[1], int(rows[0]))) if known else bounds
    return Peak(
        float(distance_cm[int(rows[0])]) if known else None,
        (float(distance_cm[near]), float(distance_cm[far])),
    )


def _near_end(peak: Peak, used_cm: Floats, condition: Condition, settings: FocusSettings) -> bool:
    if peak.distance_cm is None:
        return False
    reach_cm = (settings.rate_smoothing_s + settings.fisher_smoothing_s) / 2 * condition.speed_cm_s
    return bool(np.abs(used_cm[[0, -1]] - peak.distance_cm).min() < reach_cm + 2 * STEP_CM)


def _bin_ci(
    fractions: Floats, edges_cm: Floats, condition: Condition, settings: FocusSettings
) -> Interval | None:
    bins = _bursting.focal_bins(fractions, edges_cm, condition, settings)
    bounds = _bounds(bins.astype(np.float64), settings)
    return bounds and (float(edges_cm[bounds[1] + 1]), float(edges_cm[bounds[0]]))


def _status(trials: int, responds: bool, focal: Peak, settings: FocusSettings) -> Status:
    if trials < max(settings.min_trials, _MIN_TESTED_TRIALS):
        return "too few trials"
    if not responds:
        return "no response"
    if focal.ci_cm and focal.ci_cm[1] - focal.ci_cm[0] > settings.max_interval_cm:
        return "too few trials"
    return "no peak" if focal.distance_cm is None else "ok"
