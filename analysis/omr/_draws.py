"""Bootstrap draws of L(v), for programs that carry its uncertainty into sums of their own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.omr._intervals import Latencies, mean_of_each
from analysis.omr._latency import Floats, LatencyFit, fit_many

_BLOCK_VALUES = 2_000_000
_LEAST_WIDTH = 160


def draws(
    fish: NDArray[Any], trials: Latencies, fit: LatencyFit, resamples: int, seed: int
) -> Floats:
    """(resamples, 3): α, β and γ with the fish resampled, or a lone one's trials."""
    rng = np.random.default_rng(seed)
    levels, means, counts = mean_of_each(fish, trials)
    level = np.searchsorted(levels, trials.speeds_mm_s)
    expected = fit(trials.speeds_mm_s)
    # The scatter grows with the mean, and three fitted parameters make residuals too small.
    ratios = (trials.latencies_s / expected)[trials.seen]
    ratios = 1 + (ratios - ratios.mean()) * np.sqrt(len(ratios) / max(len(ratios) - 3, 1))
    n, found = len(means), []
    block = max(_BLOCK_VALUES // max(n if n > 1 else len(level), len(levels), _LEAST_WIDTH), 1)
    for size in (min(block, resamples - done) for done in range(0, resamples, block)):
        if n > 1:
            # Drawing one fish fewer than there are makes the bootstrap's variance unbiased.
            times = rng.multinomial(n - 1, np.full(n, 1 / n), size)
            sums, weights = times @ (means * counts), times @ counts
        else:
            at = (level[:, np.newaxis] == np.arange(len(levels))) * trials.chances[:, np.newaxis]
            sums = (expected * rng.choice(ratios, (size, len(level)))) @ at
            weights = np.tile(at.sum(axis=0), (size, 1))
        found.append(fit_many(levels, sums, weights))
    return np.concatenate(found)
