"""Where along the anterior-posterior axis a group of neurons lies."""

import math
from dataclasses import dataclass

import numpy as np

from analysis import _stats
from analysis.tectum._responses import Floats, Integers

_LEVEL = 0.05


def anatomical_axes(xy_um: Floats, anterior_deg: float) -> Floats:
    """Turns (n, 2) image positions so that the first coordinate grows towards the posterior."""
    angle = math.radians(anterior_deg - 180)
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(xy_um @ np.array([[cos, -sin], [sin, cos]]))


def axis_bins(along_um: Floats, bins: int) -> Integers:
    """Equal bins over the positions' range, from 1 (anterior); 0 where a position is unknown."""
    known = np.isfinite(along_um)
    numbers = np.zeros(len(along_um), np.int64)
    if known.any() and (span := np.ptp(along_um[known])) > 1e-9:
        share = (along_um[known] - along_um[known].min()) / span
        numbers[known] = np.minimum(share * bins, bins - 1).astype(np.int64) + 1
    return numbers


def normalised_counts(members: Integers, responsive: Integers) -> Floats:
    """Counts (..., bins) as if every bin held equally many responsive neurons. The total stays."""
    ratio = members / np.maximum(responsive, 1)
    total = ratio.sum(axis=-1, keepdims=True)
    return np.asarray(ratio / np.where(total > 0, total, 1) * members.sum(axis=-1, keepdims=True))


def bias_index(counts: Floats) -> Floats:
    """The share of (..., bins) in the anterior half less that in the posterior; NaN if empty."""
    anterior, posterior = (half.sum(axis=-1) for half in np.split(counts, 2, axis=-1))
    with np.errstate(invalid="ignore"):
        return np.asarray((anterior - posterior) / (anterior + posterior))


@dataclass(frozen=True)
class Gradient:
    bias: float  # The mean over fish: +1 is all anterior, -1 all posterior.
    bias_ci: tuple[float, float]  # 95%, from Student's t over fish. NaN for one fish.
    p: float  # Two-sided, from the same t. NaN for one fish.
    side: str  # "anterior", "posterior" or "none"
    fish: int = 0
    # Against members drawn at random from each fish's responsive neurons. It describes these
    # fish alone, however much others may differ.
    p_recorded: float = math.nan


def find_gradient(
    members: Integers, responsive: Integers, permutations: int, random: np.random.Generator
) -> Gradient:
    """Tests counts of (fish, bins), with the fish as the replicate. One fish names no side."""
    present = members.sum(axis=1) > 0
    members, responsive = members[present], responsive[present]
    if not present.any():
        return Gradient(math.nan, (math.nan, math.nan), math.nan, "none")
    each = bias_index(normalised_counts(members, responsive))
    draws = [
        normalised_counts(random.multivariate_hypergeometric(pool, count, permutations), pool)
        for pool, count in zip(responsive, members.sum(axis=1), strict=True)
    ]
    chance = bias_index(np.array(draws))
    mean, chance_means = _stats.mean_of(each), chance.mean(axis=0)
    bias, (low, high) = float(mean.value), mean.interval(1 - _LEVEL)
    beyond = min(np.sum(chance_means >= bias - 1e-12), np.sum(chance_means <= bias + 1e-12))
    # Empty or thin bins move the chance level off zero, so a side must stand against both.
    excess = _stats.mean_of(each - chance.mean(axis=1))
    found = mean.p() < _LEVEL and excess.p() < _LEVEL and excess.value * bias > 0
    return Gradient(
        bias,
        (float(low), float(high)),
        float(mean.p()),
        ("anterior" if bias > 0 else "posterior") if found else "none",
        len(each),
        min(1.0, 2 * (int(beyond) + 1) / (permutations + 1)),
    )
