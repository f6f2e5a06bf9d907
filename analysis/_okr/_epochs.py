"""Stretches of one kind of motion, found in a record of the stimulus's velocity."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_SHORTEST_S = 0.4


@dataclass(frozen=True)
class Epoch:
    """Steady motion at `speed_deg_s`, or v = speed·cos 2πf(t − `peak_s`). Clockwise is positive."""

    start_s: float
    end_s: float
    speed_deg_s: float
    frequency_hz: float = 0.0
    peak_s: float = 0.0


def find_epochs(times_s: Floats, stimulus_deg_s: Floats) -> tuple[list[Epoch], float]:
    """The steady and the sinusoidal epochs, and the seconds of motion that are neither.

    Each sample's velocity holds until the next. Speeds are rounded to three figures.
    """
    velocity = np.nan_to_num(stimulus_deg_s)
    ends_s = np.append(times_s[1:], times_s[-1:])
    edges = [0, *np.flatnonzero(np.diff(np.sign(velocity))) + 1, len(velocity)]
    epochs: list[Epoch] = []
    swings: list[list[tuple[int, int]]] = []
    for first, stop in pairwise(edges):
        if stop == first or velocity[first] == 0:
            continue
        steady = _steady(times_s[first:stop], ends_s[first:stop], velocity[first:stop])
        if sum(e.end_s - e.start_s for e in steady) > 0.8 * (ends_s[stop - 1] - times_s[first]):
            epochs += steady
        elif swings and _goes_on(swings[-1], (first, stop), times_s, velocity):
            swings[-1].append((first, stop))
        else:
            swings.append([(first, stop)])
    other_s = 0.0
    for halves in swings:
        span = slice(halves[0][0], halves[-1][1])
        length_s = ends_s[span][-1] - times_s[span][0]
        if len(halves) > 1 and (wave := _sinusoid(times_s[span], velocity[span], len(halves))):
            epochs.append(wave)
        elif length_s >= _SHORTEST_S:
            other_s += length_s
    return _alike(sorted(epochs, key=lambda epoch: epoch.start_s)), other_s


def _steady(times_s: Floats, ends_s: Floats, velocity: Floats) -> list[Epoch]:
    """The flat pieces of motion in one direction. A measured speed may jitter."""
    from scipy.ndimage import median_filter

    smooth = median_filter(velocity, 5, mode="nearest")
    jumps = np.abs(np.diff(smooth)) > 0.1 * np.abs(smooth[1:])
    found = []
    for first, stop in pairwise([0, *np.flatnonzero(jumps) + 1, len(velocity)]):
        low, middle, high = np.percentile(smooth[first:stop], [10, 50, 90])
        if ends_s[stop - 1] - times_s[first] >= _SHORTEST_S and high - low < 0.2 * abs(middle):
            found.append(Epoch(float(times_s[first]), float(ends_s[stop - 1]), float(middle)))
    return found


def _goes_on(
    halves: list[tuple[int, int]], half: tuple[int, int], times_s: Floats, velocity: Floats
) -> bool:
    """Whether a swing follows straight on from these, with their size and length."""
    last = halves[-1]
    peaks = [np.abs(velocity[a:b]).max() for a, b in (last, half)]
    counts = [b - a for a, b in (last, half)]
    length_s = [times_s[b - 1] - times_s[a] for a, b in (last, half)]
    # The first and last swings may be cut short, so only two whole ones must match in length.
    whole = len(halves) > 1 and length_s[1] > 1.3 * length_s[0] and counts[1] > counts[0] + 2
    return half[0] - last[1] <= 1 and 0.8 < peaks[1] / peaks[0] < 1.25 and not whole


def _sinusoid(times_s: Floats, velocity: Floats, halves: int) -> Epoch | None:
    from scipy.optimize import minimize_scalar

    since_s = times_s - times_s[0]

    def fit(frequency_hz: float) -> tuple[float, Floats]:
        turn = 2 * np.pi * frequency_hz * since_s
        waves = np.column_stack([np.cos(turn), np.sin(turn)])
        parts = np.linalg.lstsq(waves, velocity)[0]
        return float(np.mean((velocity - waves @ parts) ** 2)), parts

    bounds = np.array([max(halves - 2, 0.5), halves + 0.5]) / (2 * since_s[-1])
    frequency_hz = minimize_scalar(lambda hz: fit(hz)[0], bounds=bounds, options={"xatol": 1e-7}).x
    misfit, (cos, sin) = fit(frequency_hz)
    if misfit > 0.05 * np.mean(velocity**2):
        return None
    peak_s = times_s[0] + math.atan2(sin, cos) / (2 * math.pi * frequency_hz)
    start_s, end_s = float(times_s[0]), float(times_s[-1])
    return Epoch(start_s, end_s, math.hypot(cos, sin), float(f"{frequency_hz:.3g}"), float(peak_s))


def _alike(epochs: list[Epoch]) -> list[Epoch]:
    """Gives speeds within 3% of each other one value, so that jitter makes no new condition."""
    speeds = np.sort([abs(epoch.speed_deg_s) for epoch in epochs])
    groups = np.split(speeds, np.flatnonzero(speeds[1:] > 1.03 * speeds[:-1]) + 1)
    common = {speed: float(f"{np.median(group):.3g}") for group in groups for speed in group}
    return [
        replace(e, speed_deg_s=math.copysign(common[abs(e.speed_deg_s)], e.speed_deg_s))
        for e in epochs
    ]
