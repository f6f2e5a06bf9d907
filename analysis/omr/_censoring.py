"""What a trial that was cut short would have given, so that means over trials stay unbiased.

Long trials are cut most often, so a mean over the responses that were seen is too short. Each cut
trial therefore gets the chance that a response would still have come, and its expected time (the
method of Buckley and James). Both come from the other trials, by Kaplan and Meier's estimate, once
all are on one scale: ∫dt/L(v), over a factor for the fish and one for the condition.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.omr._latency import Floats, LatencyFit, fit_weighted, integrated_rate

Flags = NDArray[np.bool_]

_MOST_ROUNDS = 25
_SETTLED = 1e-3
_TAIL_RESPONSES = 20
_PRIOR_TRIALS = 4
# Half the 5% point of the likelihood ratio, for a share that cannot be negative.
_LAPSE_EVIDENCE = 1.35
_WAITS = np.linspace(0, 1, 128) ** 3
_BLOCK_TRIALS = 5000


@dataclass(frozen=True)
class Watched:
    v0_mm_s: Floats
    accel_mm_s2: Floats
    observed_s: Floats
    """The latency, or how long the trial was watched with no response."""
    responded: Flags
    limit_s: Floats
    """How long it would have lasted. A trial with no response before then was cut short."""


def completed(trials: Watched, *classes: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Each trial's latency, seen or expected, and its chance of a response. 0 and 0 with none.

    Each of `classes` numbers the trials that may share a factor, such as those of one fish.
    """
    v0, accel, responded = trials.v0_mm_s, trials.accel_mm_s2, trials.responded
    latency_s, chance = np.where(responded, trials.observed_s, 0.0), responded * 1.0
    cut = ~responded & (trials.observed_s < trials.limit_s)
    for _ in range(_MOST_ROUNDS if cut.any() else 0):
        before_s = latency_s.copy()
        fit = fit_weighted(v0, latency_s, chance * (accel == 0))
        curve = astuple(fit or LatencyFit())[:3]
        scale, drive = np.ones(len(v0)), integrated_rate(latency_s, v0, accel, *curve)[1]
        for number in classes if drive.any() else ():
            ratio = drive / scale / np.average(drive / scale, weights=chance)
            sums, counts = np.bincount(number, chance * ratio), np.bincount(number, chance)
            scale *= ((sums + _PRIOR_TRIALS) / (counts + _PRIOR_TRIALS))[number]
        reached = integrated_rate(trials.observed_s, v0, accel, *curve)[1] / scale
        for sign in np.unique(np.sign(accel[cut & responded.any()])):
            kind = np.sign(accel) == sign
            like = kind if responded[kind].any() else slice(None)
            waiting = _survival(reached[like], responded[like])
            own = np.flatnonzero(kind & cut)
            for rows in np.array_split(own[:, np.newaxis], len(own) // _BLOCK_TRIALS + 1):
                time_s = trials.observed_s[rows] * (1 - _WAITS) + trials.limit_s[rows] * _WAITS
                ramp = integrated_rate(time_s, v0[rows], accel[rows], *curve)[1]
                latency_s[rows], chance[rows] = _expected(time_s, waiting(ramp / scale[rows]))
        if chance @ np.abs(latency_s - before_s) <= _SETTLED * (chance @ latency_s):
            break
    return latency_s, chance


def _expected(time_s: Floats, waiting: Floats) -> tuple[Floats, Floats]:
    """Columns of the mean time of a response, and its chance, from rows of a survival curve."""
    falls = -np.diff(waiting)
    total = falls.sum(axis=1, keepdims=True)
    moment = (falls * (time_s[:, 1:] + time_s[:, :-1]) / 2).sum(axis=1, keepdims=True)
    mean_s = np.divide(moment, total, out=time_s[:, :1].copy(), where=total > 0)
    return mean_s, np.divide(total, waiting[:, :1], out=np.zeros_like(total), where=total > 0)


def _survival(reached: Floats, responded: Flags) -> Callable[[Floats], Any]:
    """P(no response yet). Over the last responses, where Kaplan and Meier's steps are too coarse
    and then end, it is an exponential decay to the share of trials that are never answered."""
    order = np.lexsort((~responded, reached))
    reached, responded = reached[order], responded[order]
    knots = np.r_[0, reached[responded]]
    heights = np.r_[1, np.cumprod(1 - 1 / np.arange(len(reached), 0, -1)[responded])]
    last = len(knots) - 1 - min(_TAIL_RESPONSES, len(knots) // 2)
    first = np.flatnonzero(responded)[last - 1] + 1 if last else 0
    rate, never = _tail(reached[first:] - knots[last], responded[first:])

    def waiting(drive: Floats) -> Any:
        tail = never + (1 - never) * np.exp(-rate * np.maximum(drive - knots[last], 0))
        return np.interp(drive, knots[: last + 1], heights[: last + 1]) * tail

    return waiting


def _tail(excess: Floats, responded: Flags) -> tuple[float, float]:
    """The most likely rate, and the share that never respond, which is 0 without evidence."""
    total, count = max(excess[responded].sum(), 1e-9), responded.sum()
    waits = excess[~responded]
    # A few quantiles stand for many waits, which keeps the grid small.
    points = np.quantile(waits, (np.arange(64) + 0.5) / 64) if len(waits) > 64 else waits
    rate = np.geomspace(count / (total + waits.sum()), count / total, 40)[:, np.newaxis]
    never = np.linspace(0, 1, 41)[:-1] * len(waits) / len(excess)
    silent = np.exp(-np.minimum(rate * points, 700))[:, np.newaxis]
    unseen = np.log(never[:, np.newaxis] * (1 - silent) + silent).sum(axis=-1)
    fits = count * np.log(rate * (1 - never)) - rate * total
    fits += unseen * len(waits) / max(len(points), 1) - _LAPSE_EVIDENCE * (never > 0)
    row, column = np.unravel_index(fits.argmax(), fits.shape)
    return float(rate[row, 0]), float(never[column])
