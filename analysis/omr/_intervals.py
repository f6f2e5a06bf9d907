"""Fits of L(v) with their intervals, for one fish and for a population."""

from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import _stats
from analysis.omr._censoring import Flags, Watched, completed
from analysis.omr._latency import (
    Floats,
    LatencyFit,
    fit_many,
    fit_weighted,
    gamma_grid,
    mean_latency_s,
)
from analysis.omr._region import MOST_RATIO, Region

PARAMETERS = ("alpha", "beta", "gamma")
_LEAST_VALUE = 1e-3
_LEAST_RESPONSES = 5
_LONGEST_WAIT = 10
_NO_FISH = np.empty((0, 3))


@dataclass(frozen=True)
class Latencies:
    """Trials at constant speed, with those that were cut short completed."""

    speeds_mm_s: Floats
    latencies_s: Floats
    chances: Floats
    """Of a response, above 0. It is the trial's weight."""
    seen: Flags
    """Whether the latency was measured."""

    @property
    def enough(self) -> bool:
        """Whether three speeds have a latency that was measured."""
        return len(np.unique(self.speeds_mm_s[self.seen])) >= 3

    @property
    def inflation(self) -> float:
        """Censoring takes the long latencies, which carry most of the variance, and hides whether
        they would have been lapses. The power is the least that kept simulated intervals true."""
        return float(self.chances.sum() / self.seen.sum()) ** 3


@dataclass(frozen=True)
class Estimate:
    """An interval spans what the scatter of the trials allows, and what that of the fish allows.

    The second is the jackknife over fish, in logarithms, with Student's t. A few fish can agree by
    chance better than their own trials would let them, and the first guards against that.
    """

    fit: LatencyFit
    region: Region
    left_out: Floats
    """(fish, 3): α, β and γ without each fish in turn. Empty for one fish."""
    nudges: Floats
    """Those changes to first order, along `_slopes`. For the band, since γ can leap."""
    inflation: float
    """Of variances, for the latencies that censoring left unseen."""
    draws: Floats = field(default_factory=_NO_FISH.copy)
    """(resamples, 3): a bootstrap's α, β and γ, for a population. Its percentiles are too narrow
    with few fish, so `intervals` and `band` do not use it."""

    @property
    def resampled(self) -> str:
        """The replicate: "fish", or the "trials" of a lone one."""
        return "fish" if len(self.left_out) else "trials"

    @property
    def n(self) -> int:
        """How many replicates there are."""
        return len(self.left_out) or round(self.region.counts.sum())

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        least, most = gamma_grid(self.region.speeds_mm_s, 2)
        # α lies below the whole curve. Near 0, its own logarithm would allow it any size.
        ceiling = 2 * self.band(self.region.speeds_mm_s[-1:], confidence)[1, 0]
        limits = [0, 0, least], [ceiling, MOST_RATIO * self.fit(0.0), most]
        own = np.array(astuple(self.fit)[:3])
        shifts = np.log(np.maximum(self.left_out, _LEAST_VALUE) / np.maximum(own, _LEAST_VALUE))
        span = self._span(own, shifts, self.region.edge(confidence), confidence)
        low, high = np.clip(span, *limits).tolist()
        return dict(zip(PARAMETERS, zip(low, high, strict=True), strict=True))

    def band(self, speeds_mm_s: Floats, confidence: float) -> Floats:
        """(2, speeds): the interval of L(v) at each speed."""
        own = self.fit(speeds_mm_s)
        allowed = mean_latency_s(speeds_mm_s, *self.region.edge(confidence).T[:, :, np.newaxis])
        shifts = self.nudges @ _slopes(self.fit, speeds_mm_s).T / own
        return self._span(own, shifts, allowed, confidence)

    def _span(self, own: Floats, shifts: Floats, allowed: Floats, confidence: float) -> Floats:
        """`shifts` are of the logarithm, without each fish."""
        ends = [own, allowed]
        if len(shifts):
            spread = _stats.jackknife(0.0, shifts * self.inflation**0.5).interval(confidence)
            ends.append(np.maximum(own, _LEAST_VALUE) * np.exp(np.minimum(spread, 20)))
        every = np.vstack(ends)
        return np.array([np.nanmin(every, axis=0), np.nanmax(every, axis=0)])


def fit_fish(trials: Latencies) -> Estimate | None:
    """By least squares over the trials, as in the paper."""
    fit = fit_weighted(trials.speeds_mm_s, trials.latencies_s, trials.chances)
    if fit is None or not trials.enough:
        return None
    return Estimate(fit, _region(trials, fit), _NO_FISH, _NO_FISH, trials.inflation)


def mean_of_each(fish: NDArray[Any], trials: Latencies) -> tuple[Floats, Floats, Floats]:
    """The speeds, and by (fish, speed) the mean latency and the chance that there is one."""
    names, row = np.unique(fish, return_inverse=True)
    levels, column = np.unique(trials.speeds_mm_s, return_inverse=True)
    totals, chances, missed = np.zeros((3, len(names), len(levels)))
    np.add.at(totals, (row, column), trials.chances * trials.latencies_s)
    np.add.at(chances, (row, column), trials.chances)
    np.add.at(missed, (row, column), np.log(np.maximum(1 - trials.chances, 1e-300)))
    return levels, totals / np.maximum(chances, 1e-300), -np.expm1(missed)


def fit_population(fish: NDArray[Any], trials: Latencies) -> Estimate | None:
    """Takes each fish's mean latency at each speed, so every fish counts alike, as in the paper."""
    names, row = np.unique(fish, return_inverse=True)
    levels, means, counts = mean_of_each(fish, trials)
    fit = fit_weighted(np.tile(levels, len(names)), means.ravel(), counts.ravel())
    if fit is None or not trials.enough:
        return None
    sums, weights = (values.sum(axis=0) - values for values in (means * counts, counts))
    if len(names) == 1:
        return Estimate(fit, _region(trials, fit), _NO_FISH, _NO_FISH, trials.inflation)
    slopes = _slopes(fit, levels)
    inverses = np.linalg.pinv(np.einsum("fs,si,sj->fij", weights, slopes, slopes), 1e-9)
    nudges = np.einsum("fij,fj->fi", inverses, (sums - weights * fit(levels)) @ slopes)
    left_out = fit_many(levels, sums, weights)
    return Estimate(fit, _region(trials, fit, row), left_out, nudges, trials.inflation)


def fit_by_likelihood(
    speeds_mm_s: ArrayLike, observed_s: ArrayLike, responded: ArrayLike
) -> Estimate | None:
    """One fish's L(v). Every trial with no response is censored at `observed_s`, or is a lapse.

    Least squares lets the long, scattered latencies of the slowest speeds steer the whole curve.
    This gives each its due weight. None until five responses cover three speeds.
    """
    speeds, times_s = np.asarray(speeds_mm_s, float), np.asarray(observed_s, float)
    seen = np.asarray(responded, bool)
    if seen.sum() < _LEAST_RESPONSES or len(np.unique(speeds[seen])) < 3:
        return None
    limit_s = times_s + _LONGEST_WAIT * times_s[seen].max()
    latencies_s, chances = completed(Watched(speeds, np.zeros(len(seen)), times_s, seen, limit_s))
    kept = chances > 0
    trials = Latencies(speeds[kept], latencies_s[kept], chances[kept], seen[kept])
    if (rough := fit_fish(trials)) is None:
        return None
    fit = rough.region.best()
    return replace(rough, fit=fit, region=_region(trials, fit))


def _slopes(fit: LatencyFit, speeds_mm_s: Floats) -> Floats:
    """(speeds, 3): the directions in which α, β and γ move the curve."""
    decay = np.exp(-fit.gamma * speeds_mm_s)
    return np.asarray(np.c_[np.ones_like(decay), decay, fit.gamma * speeds_mm_s * decay])


def _region(trials: Latencies, fit: LatencyFit, fish: NDArray[np.intp] | None = None) -> Region:
    """The dispersion is that of the measured latencies within each fish."""
    levels, level = np.unique(trials.speeds_mm_s, return_inverse=True)
    ratios = np.maximum(trials.latencies_s / fit(trials.speeds_mm_s), 1e-9)[trials.seen]
    names, own = np.unique(
        np.zeros(len(ratios)) if fish is None else fish[trials.seen], return_inverse=True
    )
    ratios /= (np.bincount(own, ratios) / np.bincount(own))[own]
    freedom = len(ratios) - len(names) - 2
    # With no residual left to measure it, the scatter is taken to be a Poisson fish's.
    dispersion = np.sum((ratios - 1) ** 2) / freedom if freedom > 0 else 1.0
    return Region(
        levels,
        np.bincount(level, trials.chances).astype(float),
        np.bincount(level, trials.chances * np.maximum(trials.latencies_s, 1e-9)).astype(float),
        float(dispersion * trials.inflation),
        # Exponential values tell their variance only as well as a quarter as many normal ones.
        max(freedom / 4, min(freedom, 3), 1),
    )
