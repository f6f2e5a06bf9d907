"""Saccades that noise or slow frames hide from one sample to the next, but not from a whole epoch.

One missed reset undoes all the slow phase before it. So the eyes' path is cut into the straight
stretches that explain it best, at a price for each cut, and a step between two stretches is a
saccade. Stretches are expected to follow at about one gain, which is tried over a grid.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis._okr._epochs import Floats

_BIN_S = 0.05
_MOST_BINS, _LONGEST, _SHORTEST = 1200, 50, 2  # Searched at once, and in one stretch.
_CUT, _SKIP = 9.0, 4.0  # The price of a stretch, and of a bin left out, in variances of the noise.
_LEAST_NOISE_DEG, _LEAST_STEP_DEG = 0.2, 2.0
_STEP_SE, _CLEAR = 3.5, 10.0
_GAP_S = 0.6  # Across a longer break, a change may have been slow.


class _Stretch(NamedTuple):
    first: int
    stop: int


def find_resets(
    times_s: Floats, eyes_deg: Floats, path_deg: Floats, gains: Sequence[float], slack_deg_s: float
) -> list[tuple[float, float]]:
    """The start and end of each step in `eyes_deg`, which follows the stimulus's `path_deg`.

    A stretch's velocity may differ by about `slack_deg_s` from that at the best of `gains`.
    """
    rows = np.array([times_s, eyes_deg, path_deg])[:, np.isfinite(eyes_deg)]
    if rows.shape[1] < 8:
        return []
    size = max(1, round(_BIN_S / max(float(np.median(np.diff(rows[0]))), 1e-4)))
    bins = rows[:, : rows.shape[1] // size * size].reshape(3, -1, size).mean(axis=2)
    if bins.shape[1] < 8:
        return []
    parts = np.array_split(bins, math.ceil(bins.shape[1] / _MOST_BINS), axis=1)
    return [
        span
        for t, eyes, path in parts
        for span in _steps(t, eyes - np.multiply.outer(gains, path), slack_deg_s)
    ]


def _steps(t: Floats, candidates: Floats, slack_deg_s: float) -> Iterator[tuple[float, float]]:
    """`candidates` is (gains, bins): what is left of the eyes' path at each gain."""
    noise_deg = float(np.percentile(np.abs(np.diff(candidates)), 40, axis=1).min()) / 0.742
    for _ in range(2):  # Saccades swell the first estimate of the noise.
        noise_deg = max(noise_deg, _LEAST_NOISE_DEG)
        stiffness = (noise_deg / slack_deg_s) ** 2
        best, stretches = _cut(t, candidates / noise_deg, stiffness)
        y = candidates[best]
        misses = [y[a:b] - _line(t[a:b], y[a:b], stiffness, t[a:b])[0] for a, b in stretches]
        freedom = sum(len(miss) - 1.5 for miss in misses)
        used_deg = noise_deg
        noise_deg = math.sqrt(sum(miss @ miss for miss in misses) / max(freedom, 1))
        if abs(max(noise_deg, _LEAST_NOISE_DEG) / used_deg - 1) < 0.05:
            break
    for before, after in pairwise(stretches):
        start_s, end_s = float(t[before.stop - 1]), float(t[after.first])
        middle_s = np.array((start_s + end_s) / 2)
        (old, old_variance), (new, new_variance) = (
            _line(t[a:b], y[a:b], stiffness, middle_s) for a, b in (before, after)
        )
        least_deg = _STEP_SE * noise_deg * math.sqrt(old_variance + new_variance)
        if end_s - start_s < _GAP_S and abs(new - old) > max(least_deg, _LEAST_STEP_DEG):
            # The bins on either side are slow phase, unless noise could hide part of the step.
            clear = abs(new - old) > _CLEAR * noise_deg
            margin_s = 0.25 * (float(t[before.stop]) - start_s) if clear else 0.0
            yield start_s + margin_s, max(end_s - margin_s, start_s + margin_s)
    # Next to a break or an end, too few bins may lie beyond a step to make a stretch.
    edges = [_Stretch(0, 0), *stretches, _Stretch(len(t), len(t))]
    for before, (a, b), after in zip(edges, stretches, edges[2:], strict=False):
        for inside, skipped, other in (
            (a, range(before.stop, a), before.stop - 1),
            (b - 1, range(b, after.first), after.first),
        ):
            if 0 <= other < len(t) and abs(t[other] - t[inside]) < _GAP_S:
                continue
            near = [index for index in skipped if abs(t[index] - t[inside]) < _GAP_S / 2]
            off_deg = np.abs(y[near] - _line(t[a:b], y[a:b], stiffness, t[near])[0])
            if off_deg.max(initial=0) > max(2 * _STEP_SE * noise_deg, _LEAST_STEP_DEG):
                yield float(t[[inside, *near]].min()), float(t[[inside, *near]].max())


def _line(t: Floats, y: Floats, stiffness: float, at_s: Floats) -> tuple[Floats, Floats]:
    """The value of a line that `stiffness` holds towards level, and its variance per unit noise."""
    middle_s = t.mean()
    spread = (t - middle_s) @ (t - middle_s) + stiffness
    value = y.mean() + (at_s - middle_s) * ((t - middle_s) @ y) / spread
    return value, 1 / len(t) + (at_s - middle_s) ** 2 / spread


def _cut(t: Floats, y: Floats, stiffness: float) -> tuple[int, list[_Stretch]]:
    """The row of `y` that is cheapest to explain, and its stretches, by dynamic programming."""
    count, t = len(t), t - t.mean()
    stops = np.arange(count + 1)[:, None]
    firsts = np.maximum(stops - np.arange(_LONGEST, _SHORTEST - 1, -1), 0)

    def sums(values: Floats) -> Floats:
        totals = np.insert(np.cumsum(values, axis=0), 0, 0, axis=0)
        return np.asarray(totals[stops] - totals[firsts])

    t, y = t[:, None], y.T
    n, of_t, of_y = np.maximum(stops - firsts, 1)[..., None], sums(t), sums(y)
    spread = np.maximum(sums(t * t) - of_t**2 / n, 0) + stiffness
    costs = sums(y * y) - of_y**2 / n - (sums(t * y) - of_t * of_y / n) ** 2 / spread
    costs += np.where(n < _SHORTEST, np.inf, _CUT + np.log(spread / stiffness))
    totals = np.zeros((count + 1, y.shape[1]))
    for stop in range(1, count + 1):
        costs[stop] += totals[firsts[stop]]
        totals[stop] = np.minimum(costs[stop].min(axis=0), totals[stop - 1] + _SKIP)
    best, stop, found = int(totals[-1].argmin()), count, []
    while stop:
        choice = costs[stop, :, best].argmin()
        if costs[stop, choice, best] > totals[stop, best]:
            stop -= 1
        else:
            found.append(_Stretch(int(firsts[stop, choice]), stop))
            stop = found[-1].first
    return best, found[::-1]
