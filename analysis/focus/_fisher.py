"""Firing rate and Fisher information against distance.

Arrays run from far to near along their first axis, with a column for each resample. A window
in time becomes one in distance through the condition's speed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._sweep import Condition, Counts, Floats

_COARSE_CM = 0.5
_BRIDGE = 5  # Steps on each side of a hole whose mean rate the line across it starts from.


class Information(NamedTuple):
    fisher: Floats
    poisson: Floats
    slope_hz_cm: Floats  # ∂λ/∂x, so negative where the rate rises toward the fish.
    window_s: float


def raw_rate_hz(counts: Counts, seen: NDArray[np.bool_]) -> Floats:
    """Spikes over time observed. It is bridged by a line over the steps that are not `seen`."""
    dwell_s = counts.dwell_us / 1e6
    # A resample of very few trials can be empty; it then repeats the data.
    data_hz = counts.spikes[:, :1] / np.maximum(dwell_s[:, :1], 1e-9)
    rate_hz = np.repeat(data_hz, dwell_s.shape[1], axis=1)
    np.divide(counts.spikes, dwell_s, out=rate_hz, where=dwell_s > 0)
    for first, end in np.flatnonzero(np.diff(seen, prepend=True, append=True)).reshape(-1, 2):
        before, after = (
            rate_hz[side][seen[side]].mean(axis=0)
            for side in (slice(max(first - _BRIDGE, 0), first), slice(end, end + _BRIDGE))
        )
        rate_hz[first:end] = np.linspace(before, after, end - first + 2)[1:-1]
    return rate_hz


def kernel_rate_hz(raw_hz: Floats, condition: Condition, settings: FocusSettings) -> Floats:
    """Through a causal exponential kernel."""
    rate_hz = raw_hz.copy()
    delay = settings.kernel_s * condition.speed_cm_s / STEP_CM
    decay = delay / (1 + delay)  # Keeps the kernel's mean delay exact, however coarse the grid.
    in_time = rate_hz if condition.direction == "looming" else rate_hz[::-1]
    for step in range(1, len(in_time)):
        in_time[step] += decay * in_time[step - 1]
    in_time /= np.cumsum(decay ** np.arange(len(in_time)))[:, None]
    return rate_hz


def moving_average(values: Floats, width_cm: float) -> Floats:
    """Centred. Past either end, the values stay at their level over a fifth of the width.

    Zeros there would bend the curve, and a window cut short would halve its slope at a stroke.
    Either makes a peak of i_F that every resample agrees on.
    """
    size, width = len(values), max(width_cm / STEP_CM, 1.0)
    level, margin = max(round(width / 5), 1), math.ceil(width / 2)
    before, after = (
        np.repeat(end.mean(axis=0, keepdims=True), margin, axis=0)
        for end in (values[:level], values[-level:])
    )
    padded = np.concatenate([before, values, after])
    total = np.cumsum(padded, axis=0)

    def integral(offset: float) -> Floats:
        whole, part = divmod(margin + 0.5 + offset, 1)
        rows = slice(int(whole), int(whole) + size)
        return np.asarray(total[rows] - (1 - part) * padded[rows])

    # Rates and information are never negative, but a difference of sums can round below zero.
    return np.maximum(integral(width / 2) - integral(-width / 2), 0) / width


def information(rate_hz: Floats, speed_cm_s: float, settings: FocusSettings) -> Information:
    """i_F = λₓ²/λ·(1 − Δt·λ) and the Poisson form λₓ²/λ·Δt, from the smoothed rate λ."""
    window_s = settings.decoding_window_s
    peak_hz = float(rate_hz[:, 0].max())
    if window_s * peak_hz > 1:
        window_s = min(0.8 * window_s, 1 / peak_hz)
    slope, ratio = _steepness(rate_hz)
    width_cm = settings.fisher_smoothing_s * speed_cm_s
    return Information(
        fisher=moving_average(ratio * np.maximum(1 - window_s * rate_hz, 0), width_cm),
        poisson=moving_average(ratio * window_s, width_cm),
        slope_hz_cm=slope,
        window_s=window_s,
    )


def information_by_distance(raw_hz: Floats, settings: FocusSettings) -> tuple[Floats, Floats]:
    """i_F and ∂λ/∂x, with Gaussian smoothing in distance alone, so that speed plays no part."""
    rate_hz = _gaussian(raw_hz, settings.rate_smoothing_cm)
    window_s = min(settings.decoding_window_s, 1 / max(float(rate_hz[:, 0].max()), 1.0))
    slope, ratio = _steepness(rate_hz)
    fisher = ratio * np.maximum(1 - window_s * rate_hz, 0)
    return _gaussian(fisher, settings.fisher_smoothing_cm), slope


def main_flank(raw_hz: Floats, sign: float) -> NDArray[np.bool_]:
    """Where the rate, coarsely smoothed, moves the response's way at over half its steepest."""
    rise = sign * np.gradient(_gaussian(raw_hz, _COARSE_CM), axis=0)
    return np.asarray(rise >= rise.max(axis=0) / 2)


def _steepness(rate_hz: Floats) -> tuple[Floats, Floats]:
    slope = np.gradient(rate_hz, -STEP_CM, axis=0)
    return slope, np.divide(slope**2, rate_hz, out=np.zeros_like(slope), where=rate_hz > 1e-6)


def _gaussian(values: Floats, sd_cm: float) -> Floats:
    """Mirrored at both ends, which the cosine transform does."""
    from scipy.fft import dct, idct

    frequency = np.pi * np.arange(len(values)) / (len(values) * STEP_CM)
    gain = np.exp(-0.5 * (frequency * sd_cm) ** 2)[:, None]
    return np.asarray(np.maximum(idct(gain * dct(values, axis=0), axis=0), 0))


def highest_local_maximum(values: Floats, slope: Floats, response_sign: float) -> Floats:
    """Each column's row, or NaN. A peak counts only on the response's own flank, which rules
    out the opposite flank of a late reversal transient."""
    peaks = np.zeros(values.shape, dtype=bool)
    peaks[1:-1] = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    peaks &= slope * response_sign < 0
    return np.where(peaks.any(axis=0), np.where(peaks, values, -1).argmax(axis=0), np.nan)


def between_rows(values: Floats, rows: Floats) -> Floats:
    """Moves each column's peak to the top of the parabola through its three rows."""
    at = np.nan_to_num(rows).astype(np.intp).clip(1, len(values) - 2)
    before, top, after = (values[at + step, np.arange(len(at))] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * top + after, -1e-300)
    return np.where(at == rows, rows + (before - after).clip(bend, -bend) / (2 * bend), rows)


def line_slope_hz_cm(distance_cm: Floats, rate_hz: Floats, at_cm: float, span_cm: float) -> float:
    """The rise of the best-fitting line per centimetre of approach, around `at_cm`."""
    near = np.abs(distance_cm - at_cm) <= span_cm / 2
    if near.sum() < 2:
        return float("nan")
    return -float(np.polyfit(distance_cm[near], rate_hz[near], 1)[0])
