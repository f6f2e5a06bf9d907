"""Mutual information between stimulus and response, its bias, and its significance."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from analysis._errors import InputError
from analysis._stats import benjamini_hochberg
from analysis.tectum._responses import Flags, Floats, Integers, complete

# The integral is cut at these z-scores of every Gaussian, so a narrow one beside a wide one is
# resolved as well as the wide one is. An even grid steps over it.
_CUTS = np.array([-5.5, -3.4, -1.6, 0.0, 1.6, 3.4, 5.5])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_REACH_SD = 3.0  # The paper's range: this many of the largest s.d. past the outermost means.
_SD_FLOOR = 1e-6  # Of the responses' range: identical repetitions still need a density.
_ENOUGH = 20  # A test ends once this many permutations have matched the data.
_HEADROOM, _GROWTH = 2, 4


@njit(cache=True, nogil=True)
def _bits(mean: Floats, sd: Floats) -> float:
    count = len(mean)
    cuts = np.empty(count * len(_CUTS))
    log_scale = np.empty(count)
    low, high = mean.min() - _REACH_SD * sd.max(), mean.max() + _REACH_SD * sd.max()
    for s in range(count):
        unit = math.sqrt(2.0) * sd[s]
        mass = 0.5 * (math.erf((high - mean[s]) / unit) - math.erf((low - mean[s]) / unit))
        log_scale[s] = math.log(sd[s] * mass)
        for k in range(len(_CUTS)):
            cuts[s * len(_CUTS) + k] = min(max(mean[s] + sd[s] * _CUTS[k], low), high)
    cuts.sort()
    total = 0.0
    for k in range(len(cuts) - 1):
        half = 0.5 * (cuts[k + 1] - cuts[k])
        for node in range(len(_NODES) if half > 0.0 else 0):
            response = cuts[k] + half * (1.0 + _NODES[node])
            mixture = weighted = 0.0
            for s in range(count):
                z = (response - mean[s]) / sd[s]
                if abs(z) < 7.0:
                    log_density = -0.5 * z * z - log_scale[s]
                    density = math.exp(log_density)
                    mixture += density
                    weighted += density * log_density
            if mixture > 0.0:
                total += half * _WEIGHTS[node] * (weighted - mixture * math.log(mixture / count))
    nats = total / (count * math.sqrt(2.0 * math.pi))
    return min(max(nats, 0.0), math.log(count)) / math.log(2.0)


@njit(cache=True, nogil=True)
def _fit(pool: Floats, sizes: Integers, mean: Floats, sd: Floats) -> None:
    """Fits a Gaussian by moments to each consecutive run of `sizes` values in `pool`."""
    start = 0
    for s in range(len(sizes)):
        total = squares = 0.0
        for k in range(start, start + sizes[s]):
            total += pool[k]
        mean[s] = total / sizes[s]
        for k in range(start, start + sizes[s]):
            squares += (pool[k] - mean[s]) ** 2
        sd[s] = max(math.sqrt(squares / sizes[s]), _SD_FLOOR)
        start += sizes[s]


@njit(cache=True, nogil=True)
def _most_bits(mean: Floats, sd: Floats) -> float:
    """A cheap upper bound: no mixture has more entropy than a Gaussian of the same variance."""
    first = second = 0.0
    product = 1.0
    for s in range(len(mean)):
        first += mean[s] / len(mean)
        second += (mean[s] ** 2 + sd[s] ** 2) / len(mean)
        product *= sd[s]
    variance = max(second - first**2, _SD_FLOOR**2)
    # The margin covers what the finite range of integration can add.
    return 0.5 * math.log2(variance) - math.log2(product) / len(mean) + 0.01


@njit(cache=True, nogil=True)
def _unit_range(values: Floats) -> Floats:
    span = values.max() - values.min()
    scaled: Floats = (values - values.min()) / (span if span > 0.0 else 1.0)
    return scaled


@njit(cache=True, nogil=True)
def _shuffle(pool: Floats) -> None:
    for i in range(len(pool) - 1, 0, -1):
        j = int(np.random.random() * (i + 1))
        pool[i], pool[j] = pool[j], pool[i]


@njit(cache=True, nogil=True)
def _mean_bits(values: Floats, sizes: Integers, shuffles: int, seed: int) -> float:
    """The information in the values as they stand, or with `shuffles` its mean over that many."""
    np.random.seed(seed)
    pool, mean, sd = _unit_range(values), np.empty(len(sizes)), np.empty(len(sizes))
    total = 0.0
    for _ in range(max(shuffles, 1)):
        if shuffles:
            _shuffle(pool)
        _fit(pool, sizes, mean, sd)
        total += _bits(mean, sd)
    return total / max(shuffles, 1)


@njit(cache=True, nogil=True)
def _p_value(values: Floats, sizes: Integers, permutations: int, seed: int) -> float:
    observed = _mean_bits(values, sizes, 0, seed) - 1e-9
    pool, mean, sd = _unit_range(values), np.empty(len(sizes)), np.empty(len(sizes))
    matched = 0
    for done in range(1, permutations + 1):
        _shuffle(pool)
        _fit(pool, sizes, mean, sd)
        if _most_bits(mean, sd) >= observed and _bits(mean, sd) >= observed:
            matched += 1
            if matched == _ENOUGH:
                return matched / done
    return (matched + 1) / (permutations + 1)


def gaussian_information(means: ArrayLike, sds: ArrayLike) -> float:
    """H(R) − H(R|S) in bits, for equally likely stimuli with Gaussian responses.

    Each Gaussian is normalised over a range that ends three of the largest s.d. beyond the means.
    """
    mean, sd = (np.array(a, dtype=float) for a in np.broadcast_arrays(means, sds))
    if mean.ndim != 1 or not mean.size or not np.isfinite(mean + sd).all() or (sd <= 0).any():
        raise InputError("Give one finite mean and one positive s.d. for each stimulus.")
    return float(_bits(mean, sd))


def mutual_information(
    values: Floats, shuffles: int = 20, seed: int | np.random.Generator = 0
) -> tuple[Floats, Floats]:
    """Information in bits, and the mean of it over shuffles; their difference is unbiased at 0.

    `values` is (neurons, sets, stimuli, repetitions), with NaN for a missing repetition. A
    shuffle deals a neuron's responses to all sets out afresh. Both results are (neurons, sets),
    and NaN where a stimulus has fewer than two repetitions.
    """
    values = np.asarray(values, dtype=float)
    present = np.isfinite(values)
    sizes = present.sum(axis=-1, dtype=np.int64)
    raw, chance = np.full((2, *values.shape[:2]), np.nan)
    seeds = np.random.default_rng(seed).integers(2**32, size=raw.shape)
    for n, s in np.argwhere(complete(values)):
        raw[n, s] = _mean_bits(values[n, s][present[n, s]], sizes[n, s], 0, seeds[n, s])
        chance[n, s] = _mean_bits(values[n][present[n]], sizes[n, s], shuffles, seeds[n, s])
    return raw, chance


def permutation_p(
    values: Floats, permutations: int = 1999, seed: int | np.random.Generator = 0
) -> Floats:
    """The chance of as much information if the stimuli of a set were all alike: (neurons, sets).

    Labels are permuted within the set. The test stops early for a neuron that is plainly not
    significant, which leaves p exact (Besag and Clifford's sequential test).
    """
    values = np.asarray(values, dtype=float)
    present = np.isfinite(values)
    sizes = present.sum(axis=-1, dtype=np.int64)
    p = np.full(values.shape[:2], np.nan)
    seeds = np.random.default_rng(seed).integers(2**32, size=p.shape)
    for n, s in np.argwhere(complete(values)):
        p[n, s] = _p_value(values[n, s][present[n, s]], sizes[n, s], permutations, seeds[n, s])
    return p


def resolved_p(
    values: Floats, permutations: int, fdr: float, random: np.random.Generator
) -> Floats:
    """`permutation_p`, with more permutations wherever their number could hold back a discovery.

    With k discoveries among m tests, the next must reach fdr·k/m. The tests that ran to their
    limit are all made afresh until the least possible p is well below that.
    """
    p = permutation_p(values, permutations, random)
    for s, own in enumerate(p.T):
        most, tests = permutations, np.count_nonzero(np.isfinite(own))
        while (unfinished := own <= _ENOUGH / (most + 1)).any():
            discoveries = int(np.count_nonzero(benjamini_hochberg(own) <= fdr))
            if most >= (needed := math.ceil(_HEADROOM * tests / (fdr * max(discoveries, 1)))):
                break
            most = min(needed, _GROWTH * most)
            own[unfinished] = permutation_p(values[unfinished, s : s + 1], most, random)[:, 0]
    return p


def paper_rule(corrected_bits: Floats) -> Flags:
    """For (neurons, sets): above the shuffles' mean in this set, and in no other."""
    above = corrected_bits > 1e-9
    return np.asarray(above & (above.sum(axis=1, keepdims=True) == 1))
