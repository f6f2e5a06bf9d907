"""Tests of latencies against an exponential distribution with their own mean."""

import math
from functools import cache
from typing import Any

import numpy as np

from analysis.omr._latency import Floats

_NULL_SAMPLES = 100_000
_LARGEST_SIMULATED = 40


def ks_distance(latencies: Floats) -> Any:
    """The Kolmogorov-Smirnov distance along the last axis."""
    ordered = np.sort(latencies, axis=-1)
    n = ordered.shape[-1]
    expected = -np.expm1(-ordered / np.maximum(ordered.mean(axis=-1, keepdims=True), 1e-300))
    above = np.arange(1, n + 1) / n - expected
    return np.maximum(above, 1 / n - above).max(axis=-1)


def ks_p(distances: Floats, counts: Floats) -> Floats:
    """The paper's test. It takes the mean as known, and so rejects far less than it should."""
    from scipy.stats import kstwo

    return np.asarray(kstwo.sf(distances, counts))


def lilliefors_p(distance: float, n: int) -> float:
    """The p-value that allows for the mean's being estimated, from a simulated null."""
    simulated = min(n, _LARGEST_SIMULATED)
    null, score = _null_scores(simulated), _stephens(distance, n)
    beyond = len(null) - int(np.searchsorted(null, score))
    if beyond >= 50:
        return beyond / len(null)
    # Bonferroni's levels lie past the simulation's reach, where ln p falls with the squared score.
    slope = math.log(20) / (null[-50] ** 2 - null[-1000] ** 2)
    return 50 / len(null) * math.exp(-slope * (score**2 - null[-50] ** 2))


@cache
def _null_scores(n: int) -> Floats:
    samples = np.random.default_rng(n).standard_exponential((_NULL_SAMPLES, n), np.float32)
    return np.sort(_stephens(ks_distance(samples), n))


def _stephens(distance: Any, n: int) -> Any:
    """Stephens's scaling, under which the null hardly depends on the sample's size."""
    return (distance - 0.2 / n) * (math.sqrt(n) + 0.26 + 0.5 / math.sqrt(n))
