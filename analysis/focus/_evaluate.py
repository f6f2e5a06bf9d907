"""From one condition's running totals to its readouts and their intervals."""

import math

import numpy as np

from analysis.focus import _bursting, _fisher
from analysis.focus._bursting import Interval, ratio
from analysis.focus._peaks import Extent, well_observed
from analysis.focus._pool import Pool
from analysis.focus._rate_null import NULL_ACCURACY, bursts_from_rate
from analysis.focus._response import MIN_TESTED_TRIALS, response
from analysis.focus._result import FocusResult, Peak, RateNull, Status
from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._spread import Replicates, leave_one_out
from analysis.focus._sweep import Counts, Floats


def evaluate(pool: Pool, settings: FocusSettings) -> FocusResult:
    condition, counts, replicates = pool.condition, pool.counts, pool.replicates
    seen = well_observed(condition, counts.dwell_us[:, 0], pool.trials)
    extent = Extent.of(condition, seen, settings)
    sign, bursts_differ = response(pool, extent.used, settings)
    responds = bool(sign or bursts_differ)

    others = replicates.without_each
    others_hz = extent.raw_rate_hz(others)
    traced = extent.trace(others_hz, sign)
    reach_cm = (settings.rate_smoothing_s + settings.fisher_smoothing_s) / 2 * condition.speed_cm_s
    focal = poisson_peak = by_distance = Peak()
    if sign and len(extent.searched) > 2:
        resampled_hz = extent.raw_rate_hz(counts)
        resampled, (near_cm, far_cm) = extent.trace(resampled_hz, sign), extent.searched_cm

        def peak(others_cm: Floats, resampled_cm: Floats, clear: bool) -> Peak:
            known = clear and pool.trials >= settings.min_trials
            return _peak(others_cm, resampled_cm[1:], known, replicates, extent)

        # A curve that is highest at the end of its range may be higher still beyond.
        focal, poisson_peak = (
            peak(own, again, near_cm < own[0] < far_cm and not extent.hidden(own[0], reach_cm))
            for own, again in (
                (traced.focal_cm, resampled.focal_cm),
                (traced.poisson_cm, resampled.poisson_cm),
            )
        )
        own, again = (extent.by_distance_cm(hz, sign) for hz in (others_hz, resampled_hz))
        by_distance = peak(own, again, extent.located_by_distance(own[0]))

    def own_bins(totals: Counts, width_cm: float) -> list[Interval | None]:
        edges = _bursting.bin_edges_cm(condition, width_cm)
        bins = _bursting.focal_bins(
            _bursting.burst_fraction(totals, width_cm), edges, condition, settings
        )
        return [
            (float(edges[i + 1]), float(edges[i])) if responds and i >= 0 else None for i in bins
        ]

    data, cells = Counts(*(row[:, :1] for row in others)), pool.cells
    fractions = _bursting.burst_fraction(others, settings.bin_cm)
    classed = _bursting.in_bins(replicates.each, settings.bin_cm).classed
    reach = {
        "rate_hz": replicates.reach(traced.rate_hz, settings.confidence),
        "fisher": replicates.reach(traced.fisher, settings.confidence),
        "burst_fraction": replicates.reach(fractions, settings.confidence, classed),
    }
    (interval,) = own_bins(data, settings.bin_cm)
    finer = {width_cm: own_bins(data, width_cm)[0] for width_cm in settings.finer_bins_cm}
    centre_cm = focal.distance_cm or (sum(interval) / 2 if interval else math.nan)
    far = Counts(*(c[: _bursting.baseline_steps(condition, settings)].sum() for c in data))
    rate_hz = traced.rate_hz[:, 0].copy()
    return FocusResult(
        condition=condition,
        trials=pool.trials,
        status=_status(pool.trials, responds, focal, settings),
        distance_cm=condition.distance_cm,
        rate_hz=rate_hz,
        fisher=traced.fisher[:, 0].copy(),
        fisher_poisson=traced.poisson[:, 0].copy(),
        decoding_window_s=traced.window_s,
        focal_point=focal,
        near_end=focal.distance_cm is not None
        and extent.from_ends_cm(focal.distance_cm) < reach_cm + 2 * STEP_CM,
        poisson_peak=poisson_peak,
        peak_rate_hz=float(np.fmax.reduce(rate_hz)),
        slope_hz_cm=_fisher.line_slope_hz_cm(
            condition.distance_cm[extent.seen],
            rate_hz[extent.seen],
            centre_cm,
            settings.slope_span_cm,
        ),
        baseline_rate_hz=float(ratio(far.spikes, far.dwell_us / 1e6)),
        baseline_burst_fraction=float(ratio(far.bursts, far.classed)),
        burst_edges_cm=_bursting.bin_edges_cm(condition, settings.bin_cm),
        burst_fraction=fractions[:, 0].copy(),
        burst_interval_cm=interval,
        burst_interval_ci_cm=interval
        and _bin_ci(pool, interval, fractions[:, 0], reach["burst_fraction"], settings),
        finer_intervals_cm=finer,
        burst_intersection_cm=interval and _bursting.intersect(interval, finer.values()),
        cell_intervals_cm=dict(
            zip(cells.names, own_bins(cells.each, settings.bin_cm), strict=True)
        ),
        by_distance=by_distance,
        response_sign=sign,
        rate_null=_rate_null(pool, replicates, responds, settings),
        reach=reach,
        censored_s=pool.censored_s,
        unobserved_cm=extent.unobserved_cm,
    )


def _bounds(values: Floats, settings: FocusSettings) -> Interval | None:
    """The percentile interval of resamples, unless too many of them have no value."""
    tail = (1 - settings.confidence) / 2
    known = values[values >= 0]
    if len(known) < (1 - 2 * tail) * len(values):
        return None
    return (
        float(np.quantile(known, tail, method="lower")),
        float(np.quantile(known, 1 - tail, method="higher")),
    )


def _hull(*intervals: Interval) -> Interval:
    lows, highs = zip(*intervals, strict=True)
    return round(float(min(lows)), 3), round(float(max(highs)), 3)


def _peak(
    others_cm: Floats, resampled_cm: Floats, known: bool, replicates: Replicates, extent: Extent
) -> Peak:
    """Leaving out one cell seldom moves a peak off the wiggle of noise that it sits on, so the
    jackknife's reach and that from resampling trials are added in quadrature."""
    settings, at_cm = extent.settings, float(others_cm[0])
    recorded = _bounds(resampled_cm, settings)
    if recorded is None:
        return Peak()
    known = known and recorded[1] - recorded[0] <= 2 * settings.max_interval_cm + 1e-9
    interval = recorded = _hull(recorded, (at_cm, at_cm) if known else recorded)
    if replicates.unit == "cell":
        reach_cm = float(replicates.reach(others_cm, settings.confidence))
        near_cm, far_cm = extent.searched_cm
        if not math.isnan(reach_cm):
            # Few cells put the peak a little off, which the jackknife can tell.
            centres_cm = (at_cm, at_cm - (len(others_cm) - 2) * (others_cm[1:].mean() - at_cm))
            near_cm = max(min(centres_cm) - math.hypot(reach_cm, at_cm - recorded[0]), near_cm)
            far_cm = min(max(centres_cm) + math.hypot(reach_cm, recorded[1] - at_cm), far_cm)
        interval = _hull(recorded, (near_cm, far_cm))
    return Peak(round(at_cm, 3) if known else None, interval, recorded)


def _bin_ci(
    pool: Pool, interval: Interval, fraction: Floats, reach: Floats, settings: FocusSettings
) -> Interval | None:
    condition = pool.condition
    edges_cm = _bursting.bin_edges_cm(condition, settings.bin_cm)
    resampled = _bursting.burst_fraction(pool.counts, settings.bin_cm)[:, 1:]
    bins = _bursting.focal_bins(resampled, edges_cm, condition, settings)
    bounds = _bounds(bins.astype(np.float64), settings)
    found = [interval]
    if bounds:
        found.append((float(edges_cm[int(bounds[1]) + 1]), float(edges_cm[int(bounds[0])])))
    if pool.lone_cell:
        return _hull(*found) if bounds else None
    band = (fraction - reach, fraction + reach)
    return _hull(*found, _bursting.bins_within_band(*band, edges_cm, condition, settings))


def _rate_null(
    pool: Pool, replicates: Replicates, responds: bool, settings: FocusSettings
) -> RateNull:
    condition, width_cm, others = pool.condition, settings.bin_cm, replicates.without_each
    if replicates.unit == "cell":
        expected = leave_one_out(bursts_from_rate(replicates.each, width_cm, pool.burst_isi_s))
    else:
        expected = bursts_from_rate(others, width_cm, pool.burst_isi_s)
    binned, edges_cm = (
        _bursting.in_bins(others, width_cm),
        _bursting.bin_edges_cm(condition, width_cm),
    )
    fraction = ratio(expected[:, 0], binned.classed[:, 0])
    # A stretch fixed beforehand: one chosen by its BF would find an excess in noise. The last
    # bin is left out, since its rate rests on just when the sphere is taken to have stopped.
    near = slice(-max(len(fraction) // 4, 2), -1)
    excess = ratio((binned.bursts - expected)[near].sum(axis=0), binned.classed[near].sum(axis=0))
    value = float(excess[0])
    reach = float(replicates.reach(excess, settings.confidence)) + NULL_ACCURACY
    return RateNull(
        fraction,
        _bursting.focal_interval_cm(fraction, edges_cm, condition, settings) if responds else None,
        value,
        None if math.isnan(reach) else (value - reach, value + reach),
    )


def _status(trials: int, responds: bool, focal: Peak, settings: FocusSettings) -> Status:
    if trials < max(settings.min_trials, MIN_TESTED_TRIALS):
        return "too few trials"
    if not responds:
        return "no response"
    ci_cm = focal.recorded_ci_cm
    if ci_cm and ci_cm[1] - ci_cm[0] > settings.max_interval_cm:
        return "too few trials"
    return "no peak" if focal.distance_cm is None else "ok"
