"""Whether a fitted model describes the trials at all, whatever the other models do.

Trials are sorted into cells by their kind, by the weaker or stronger half of that kind, and by
eighths of the model's own distribution of latencies. Each cell's bouts are set beside the number
that the model expects while the trials were watched, so censoring does no harm.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.omr._latency import Floats
from analysis.omr._likelihood import Fish, Trials, waiting

QUANTILES = 8
_EDGES = np.r_[-np.log1p(-np.arange(QUANTILES) / QUANTILES), np.inf]
_LEAST_EXPECTED = 5.0
_DITHER = 0.05


@dataclass(frozen=True)
class AbsoluteFit:
    p: float
    """Against the null that every fish follows its own fit. Fitting makes it err high."""
    misfit: float
    """By what share a typical cell's count is off, beyond chance: Cohen's w."""


def tally(trials: Trials, fish: Fish, rng: np.random.Generator) -> Floats:
    """(2, 6, QUANTILES): the bouts observed and expected in each cell."""
    if not math.isnan(fish.noise_variance):
        # An integrator with less noise than the fit allows would otherwise fail for being too tidy.
        scale = rng.lognormal(0, _DITHER, len(trials.responded))
        variance = fish.noise_variance + _DITHER**2
        fish = fish._replace(
            alpha=fish.alpha * scale, beta=fish.beta * scale, noise_variance=variance
        )
    start, end = (
        -waiting(trials, fish, time_s)[0][:, np.newaxis]
        for time_s in (np.full_like(trials.observed_s, trials.earliest_s), trials.observed_s)
    )
    hazard = np.maximum(end - start, 0)
    observed = trials.responded[:, np.newaxis] & (hazard >= _EDGES[:-1]) & (hazard < _EDGES[1:])
    expected = np.clip(hazard - _EDGES[:-1], 0, np.diff(_EDGES))
    kinds, strength = np.sign(trials.accel_mm_s2), trials.v0_mm_s + trials.accel_mm_s2
    counts = np.zeros((2, 6, QUANTILES))
    for kind in np.unique(kinds):
        own = kinds == kind
        for half, rows in enumerate((strong := strength > np.median(strength[own]), ~strong)):
            counts[:, 2 * int(kind + 1) + half] = [
                a[own & rows].sum(0) for a in (observed, expected)
            ]
    return counts


def absolute_fit(counts: Floats) -> AbsoluteFit:
    """From the sum of the fish's tallies. Quantiles are merged until the cells are full enough."""
    from scipy.special import chdtrc

    while counts.shape[2] > 2 and counts[1].sum() < 1.4 * _LEAST_EXPECTED * (counts[1] > 0).sum():
        counts = counts[:, :, ::2] + counts[:, :, 1::2]
    full = counts[1] >= _LEAST_EXPECTED
    observed, expected = np.c_[counts[:, full], counts[:, ~full].sum(axis=1)]
    chi_square = np.sum((observed - expected) ** 2 / np.maximum(expected, _LEAST_EXPECTED))
    cells = max(int(np.count_nonzero(expected)), 1)
    misfit = math.sqrt(max(chi_square - cells, 0) / max(expected.sum(), 1))
    return AbsoluteFit(float(chdtrc(cells, chi_square)), misfit)
