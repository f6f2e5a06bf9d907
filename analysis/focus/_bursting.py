"""Burst fraction (BF) against distance, and the bin in which it marks the focal point."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._sweep import Condition, Counts, Floats, Sweep

Interval = tuple[float, float]  # Lower distance first.


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    result = np.full(np.shape(top), np.nan)
    np.divide(top, bottom, out=result, where=bottom > 0)
    return result


def _bin_starts(steps: int, width_cm: float) -> NDArray[np.intp]:
    return np.arange(0, steps, round(width_cm / STEP_CM))


def bin_edges_cm(condition: Condition, width_cm: float) -> Floats:
    """From far to near. The last bin is short if the width does not divide the path."""
    steps = np.append(_bin_starts(condition.steps, width_cm), condition.steps)
    return np.round(condition.far_cm - STEP_CM * steps, 6)


def in_bins(counts: Counts, width_cm: float) -> Counts:
    starts = _bin_starts(len(counts.spikes), width_cm)
    return Counts(*(np.add.reduceat(row, starts) for row in counts))


def burst_fraction(counts: Counts, width_cm: float) -> Floats:
    """Burst spikes over all spikes in each bin, far to near. NaN for a bin without spikes."""
    starts = _bin_starts(len(counts.spikes), width_cm)
    return ratio(np.add.reduceat(counts.bursts, starts), np.add.reduceat(counts.classed, starts))


def focal_bins(
    fractions: Floats, edges_cm: Floats, condition: Condition, settings: FocusSettings
) -> NDArray[np.intp]:
    """For each column, the last bin from afar before BF passes the threshold and stays there.

    It is −1 if BF never does, or is above the threshold from the start. Empty bins, and those
    of the reversal transient, do not count as falling back.
    """
    threshold, margin = settings.burst_threshold, settings.burst_margin
    below = fractions < threshold - margin
    above = fractions > threshold + margin
    if condition.direction == "receding":
        transient = edges_cm[1:] < condition.near_cm + settings.reversal_cm - 1e-9
        below[transient] = False
    stays = ~np.logical_or.accumulate(below[::-1])[::-1]
    passed = above & stays
    first = passed.argmax(axis=0)
    measured_before = np.isfinite(fractions).argmax(axis=0) < first
    return np.where(passed.any(axis=0) & measured_before, first - 1, -1)


def focal_interval_cm(
    fractions: Floats, edges_cm: Floats, condition: Condition, settings: FocusSettings
) -> Interval | None:
    """The focal bin of one curve."""
    index = focal_bins(fractions[:, None], edges_cm, condition, settings)[0]
    return None if index < 0 else (float(edges_cm[index + 1]), float(edges_cm[index]))


def onsets_cm(
    fractions: Floats, edges_cm: Floats, condition: Condition, settings: FocusSettings
) -> Floats:
    """For each column, where the line from the focal bin to the next crosses the threshold."""
    index = focal_bins(fractions, edges_cm, condition, settings)
    centres_cm, columns = (edges_cm[1:] + edges_cm[:-1]) / 2, np.arange(len(index))
    before, after = fractions[index, columns], fractions[index + 1, columns]
    share = np.nan_to_num(ratio(settings.burst_threshold - before, after - before), nan=0.5)
    at_cm = centres_cm[index] + share.clip(0, 1) * (centres_cm[index + 1] - centres_cm[index])
    return np.where(index >= 0, at_cm, np.nan)


def bins_within_band(
    low: Floats, high: Floats, edges_cm: Floats, condition: Condition, settings: FocusSettings
) -> Interval:
    """The stretch that holds the focal bin of every curve between these two.

    A higher curve passes the threshold no later. It reaches an end of the path if the upper curve
    is never below the threshold, or the lower one never stays above it.
    """
    band = np.column_stack([np.nan_to_num(low, nan=0.0), np.nan_to_num(high, nan=1.0)])
    nearest, farthest = focal_bins(band, edges_cm, condition, settings)
    return float(edges_cm[nearest + 1 if nearest >= 0 else -1]), float(edges_cm[max(farthest, 0)])


def intersect(main: Interval, finer: Iterable[Interval | None]) -> Interval:
    """Narrows `main` by each finer bin that leaves something of it, best overlap first."""

    def overlap(a: Interval, b: Interval) -> float:
        return round(min(a[1], b[1]) - max(a[0], b[0]), 6)

    result = main
    for other in sorted(filter(None, finer), key=lambda other: -overlap(main, other)):
        if overlap(result, other) > 0:
            result = (max(result[0], other[0]), min(result[1], other[1]))
    return result


def alignment_offsets(baselines: Sequence[float]) -> list[float]:
    """What to add to each condition's BF to bring its baseline to the mean of all.

    A baseline more than a standard deviation below the mean stays, lest BF be overestimated.
    """
    known = [value for value in baselines if not math.isnan(value)]
    if len(known) < 2:
        return [0.0] * len(baselines)
    mean, deviation = float(np.mean(known)), float(np.std(known, ddof=1))
    return [mean - value if value >= mean - deviation else 0.0 for value in baselines]


def baseline_steps(condition: Condition, settings: FocusSettings) -> int:
    return max(min(round(settings.baseline_cm / STEP_CM), condition.steps // 2), 1)


def baseline_spikes(sweep: Sweep, settings: FocusSettings) -> NDArray[np.bool_]:
    condition = sweep.condition
    return condition.step_of(sweep.distance_cm) < baseline_steps(condition, settings)


def baseline_intervals_s(sweeps: Sequence[Sweep], settings: FocusSettings) -> Floats:
    """The intervals that begin in the far stretch. Asking them to end there would favour short
    ones."""
    intervals_s = np.concatenate(
        [sweep.intervals_s[baseline_spikes(sweep, settings)[:-1]] for sweep in sweeps]
    )
    return np.asarray(intervals_s[np.isfinite(intervals_s)])


def windowed_burst_fraction(
    sweeps: Sequence[Sweep], windows_s: Sequence[float], settings: FocusSettings
) -> Floats:
    """Baseline BF as it would come out if each window of time were analysed alone.

    That is the mean over windows with spikes, each blind to the spike before it. It falls with
    the window's length, which the pooled BF of the readouts does not. It is NaN for a window
    longer than the far stretch lasts.
    """
    far = [baseline_spikes(sweep, settings) & sweep.classed for sweep in sweeps]
    pairs = list(zip(sweeps, far, strict=True))
    time_s = np.concatenate([sweep.time_s[own] - sweep.path.time_s[0] for sweep, own in pairs])
    burst = np.concatenate([sweep.burst[own] for sweep, own in pairs])
    owner = np.repeat(np.arange(len(sweeps)), [own.sum() for own in far])
    result = np.full(len(windows_s), np.nan)
    condition = sweeps[0].condition
    lasts_s = baseline_steps(condition, settings) * STEP_CM / condition.speed_cm_s
    for index, window_s in enumerate(windows_s):
        if not len(time_s) or window_s > lasts_s + 1e-9:
            continue
        opens = np.append(True, (np.diff(time_s // window_s) != 0) | (np.diff(owner) != 0))
        window = np.cumsum(opens) - 1
        result[index] = np.mean(np.bincount(window, burst & ~opens) / np.bincount(window))
    return result
