"""Where the response ends: acuity, or the threshold of contrast, and the trial that tells most.

With x the log of the spatial frequency, or minus the log of the contrast, the gain is modelled as
a plateau that falls to 0 at a limit, plus Gaussian noise:

    peak · clip((1 − exp(bend · (x − limit))) / (1 − exp(−bend · width)), 0, 1).

A bend of 0 falls straight in x, and 1 in the frequency. The limit, width and bend lie on a grid,
and the peak and the noise are integrated out.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis._okr._epochs import Floats

Factor = Literal["cycles_deg", "contrast"]
_LEAST_NOISE = 0.03  # Of the largest gain: the model's shape is not exact.
_PRIOR_TRIALS = 1.0  # The weight of that guess at the noise.
_WIDTHS = {"cycles_deg": (0.15, 1.5), "contrast": (0.5, 4.0)}
_BENDS = (1e-3, 1.0, 2.0, 3.0)
_EVIDENCE = 3.0  # Standard errors of the peak above 0, for there to be a response at all.
_TOO_FEW = "fewer than three levels were measured"
_BLIND = "the eyes did not clearly follow at any level"


class Threshold(NamedTuple):
    """In the factor's own unit, with a 95% credible interval. NaN where `problem` says why."""

    value: float
    low: float
    high: float
    problem: str | None = None


class ThresholdFit:
    """The posterior after some trials. `span` is the lowest and highest level that can be shown."""

    def __init__(
        self, factor: Factor, levels: ArrayLike, gains: ArrayLike, span: tuple[float, float]
    ) -> None:
        self._sign = 1.0 if factor == "cycles_deg" else -1.0
        x, y = self._sign * np.log(np.asarray(levels, float)), np.asarray(gains, float)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        easy, hard = self._span = np.sort(self._sign * np.log(span))
        self._limits = np.linspace(easy, hard + 0.7, 160)[:, None]
        widths, bends = np.meshgrid(np.geomspace(*_WIDTHS[factor], 7), _BENDS)
        self._widths, self._bends = widths.ravel(), bends.ravel()
        self._x, self._y = x, y
        shapes = _shapes(x, self._limits, self._widths, self._bends)
        # A peak of about 1 or less, known no better than that, keeps every shape comparable.
        floor = (_LEAST_NOISE * max(float(np.abs(y).max(initial=0.0)), 0.1)) ** 2
        power, match = (shapes**2).sum(axis=-1) + floor, shapes @ y
        self._peaks = np.maximum(match / power, 0.0)
        misfit = y @ y - self._peaks * match + _PRIOR_TRIALS * floor
        freedom = len(y) + _PRIOR_TRIALS
        self._noise = np.maximum(misfit / max(freedom - 3, 1.0), floor)
        log_weights = -0.5 * (freedom * np.log(self._noise) + misfit / self._noise + np.log(power))
        self._weights = np.exp(log_weights - log_weights.max())
        self._weights /= self._weights.sum()
        self._evidence = float((self._weights * self._peaks * np.sqrt(power / self._noise)).sum())

    @property
    def responds(self) -> bool:
        """Whether the peak is beyond chance, allowing for a noise judged from few trials."""
        from scipy.special import stdtrit

        return bool(self._evidence > max(_EVIDENCE, stdtrit(max(len(self._y) - 2, 1), 0.995)))

    @property
    def threshold(self) -> Threshold:
        if len(np.unique(self._x)) < 3:
            return _unknown(_TOO_FEW)
        if not self.responds:
            return _unknown(_BLIND)
        means = [self._y[self._x == x].mean() for x in np.unique(self._x)]
        if means[-1] > 0.5 * max(means):
            return _unknown("the gain was still over half its peak at the hardest level")
        cumulative = np.cumsum(self._weights.sum(axis=1))
        limits = self._limits[:, 0]
        found = np.interp([0.5, 0.025, 0.975], cumulative, limits + (limits[1] - limits[0]) / 2)
        value, *ends = np.exp(self._sign * found).tolist()
        return Threshold(value, min(ends), max(ends))

    def next_level(self) -> float:
        """The easiest level first. Then the one expected to narrow the limit most."""
        if not len(self._x) or self._evidence < _EVIDENCE:
            # The peak may lie further in, as gain also falls at the lowest spatial frequencies.
            share = 0.2 * (len(self._x) % 3)
            return math.exp(self._sign * (self._span[0] + share * np.ptp(self._span)))
        candidates = np.linspace(self._span[0], self._span[1], 40)
        likely = self._weights > 1e-3 * self._weights.max()
        grid = np.broadcast_arrays(self._weights, self._limits, self._widths, self._bends)
        weights, limits, widths, bends = (values[likely] for values in grid)
        expected = self._peaks[likely, None] * _shapes(candidates, limits, widths, bends)
        expected -= weights @ expected
        covariance = (weights * (limits - weights @ limits)) @ expected
        variance = weights @ expected**2 + weights @ self._noise[likely]
        return math.exp(self._sign * candidates[np.argmax(covariance**2 / variance)])


def _shapes(x: Floats, limits: Floats, widths: Floats, bends: Floats) -> Floats:
    """The model with a peak of 1, with a last axis for `x`."""
    fall = np.expm1(bends[..., None] * (x - limits[..., None]))
    return np.asarray(np.clip(fall / np.expm1(-bends * widths)[..., None], 0, 1))


def _unknown(problem: str) -> Threshold:
    return Threshold(math.nan, math.nan, math.nan, problem)


def fit_threshold(factor: Factor, levels: ArrayLike, gains: ArrayLike) -> Threshold:
    """From one larva's trials. Levels easier than the best one are left out of the fit."""
    level, gain = np.asarray(levels, float), np.asarray(gains, float)
    known = np.isfinite(gain) & (level > 0)
    level, gain = level[known], gain[known]
    steps = np.unique(level)[:: 1 if factor == "cycles_deg" else -1]
    if len(steps) < 3:
        return _unknown(_TOO_FEW)
    if not ThresholdFit(factor, level, gain, (steps[0], steps[-1])).responds:
        return _unknown(_BLIND)
    means = np.array([gain[level == step].mean() for step in steps])
    first = min(int(np.argmax(means >= 0.85 * means.max())), len(steps) - 3)
    kept = np.isin(level, steps[first:])
    return ThresholdFit(factor, level[kept], gain[kept], (steps[first], steps[-1])).threshold
