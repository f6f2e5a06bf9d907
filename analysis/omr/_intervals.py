"""Fits of L(v) with bootstrap intervals, for one fish and for a population."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.omr._latency import (
    GRID_POINTS,
    Floats,
    LatencyFit,
    fit_latency,
    fit_many,
    mean_latency_s,
)

PARAMETERS = ("alpha", "beta", "gamma")
# With fewer fish than this, resampling them gives intervals that are far too narrow.
LEAST_FISH_TO_RESAMPLE = 8
_BLOCK_VALUES = 2_000_000


@dataclass(frozen=True)
class Estimate:
    fit: LatencyFit
    draws: Floats
    """(resamples, 3): α, β and γ of each resample."""
    resampled: str
    """What was resampled: "fish" or "trials"."""

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        low, high = _percentiles(self.draws, confidence).tolist()
        return dict(zip(PARAMETERS, zip(low, high, strict=True), strict=True))

    def band(self, speeds_mm_s: Floats, confidence: float) -> Floats:
        """(2, speeds): the interval of L(v) at each speed."""
        alpha, beta, gamma = self.draws.T[:, :, np.newaxis]
        return _percentiles(mean_latency_s(speeds_mm_s, alpha, beta, gamma), confidence)


def fit_fish(
    speeds: Floats, latencies: Floats, resamples: int, rng: np.random.Generator
) -> Estimate | None:
    """Resamples each latency's ratio to the curve, because the scatter grows with the mean."""
    fit = fit_latency(speeds, latencies)
    if fit is None:
        return None
    order = np.argsort(speeds, kind="stable")
    levels, starts, counts = np.unique(speeds[order], return_index=True, return_counts=True)
    expected = fit(speeds[order])
    ratios = latencies[order] / expected
    # Three fitted parameters make residuals smaller than the errors they stand for.
    ratios = 1 + (ratios - ratios.mean()) * np.sqrt(len(ratios) / max(len(ratios) - 3, 1))
    draws = []
    for size in _blocks(resamples, max(len(speeds), GRID_POINTS)):
        drawn = expected * rng.choice(ratios, (size, len(ratios)))
        sums = np.add.reduceat(drawn, starts, axis=1)
        draws.append(fit_many(levels, sums, counts[np.newaxis].repeat(size, 0) * 1.0))
    return Estimate(fit, np.concatenate(draws), "trials")


def fit_population(
    fish: NDArray[Any], speeds: Floats, means: Floats, resamples: int, rng: np.random.Generator
) -> Estimate | None:
    """Takes each fish's mean latency at each speed, so every fish counts alike, as in the paper."""
    names, row = np.unique(fish, return_inverse=True)
    if len(names) < LEAST_FISH_TO_RESAMPLE:
        return fit_fish(speeds, means, resamples, rng)
    fit = fit_latency(speeds, means)
    if fit is None:
        return None
    levels, column = np.unique(speeds, return_inverse=True)
    sums, counts = np.zeros((2, len(names), len(levels)))
    sums[row, column], counts[row, column] = means, 1
    draws = []
    for size in _blocks(resamples, max(len(names), GRID_POINTS)):
        # Drawing one fish fewer than there are makes the bootstrap's variance unbiased.
        weights = rng.multinomial(len(names) - 1, np.full(len(names), 1 / len(names)), size)
        draws.append(fit_many(levels, weights @ sums, weights @ counts))
    return Estimate(fit, np.concatenate(draws), "fish")


def _blocks(resamples: int, width: int) -> list[int]:
    size = max(_BLOCK_VALUES // width, 1)
    return [min(size, resamples - done) for done in range(0, resamples, size)]


def _percentiles(draws: Floats, confidence: float) -> Floats:
    return np.asarray(np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0))
