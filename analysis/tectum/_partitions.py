"""Which stimuli a neuron tells apart: the 15 partitions of four stimuli, and the subtypes."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from analysis.tectum._responses import Floats, Integers, complete, mean_present
from analysis.tectum._settings import PartitionPrior, TectumSettings

# Numbered as in Table 1 of Shallcross et al. The digits are places in STIMULI: CR small,
# CR large, RC small, RC large.
PARTITIONS: dict[int, tuple[tuple[int, ...], ...]] = {
    1: ((0, 1, 2, 3),),
    2: ((0, 1, 3), (2,)),
    3: ((0, 1, 2), (3,)),
    4: ((0, 2, 3), (1,)),
    5: ((1, 2, 3), (0,)),
    6: ((0, 3), (1, 2)),
    7: ((0, 1), (2, 3)),
    8: ((0, 2), (1, 3)),
    9: ((0, 3), (1,), (2,)),
    10: ((0, 1), (2,), (3,)),
    11: ((0, 2), (1,), (3,)),
    12: ((1, 3), (0,), (2,)),
    13: ((1, 2), (0,), (3,)),
    14: ((2, 3), (0,), (1,)),
    15: ((0,), (1,), (2,), (3,)),
}

# Subtype: its partition, the sign that its selectivity must have (0 for any), and its name.
SUBTYPES: dict[str, tuple[int, int, str]] = {
    "1": (2, 1, "RC small"),
    "2": (3, 1, "RC large"),
    "3": (4, 1, "CR large"),
    "4": (5, 1, "CR small"),
    "5a": (7, 1, "RC"),
    "5b": (7, -1, "CR"),
    "6a": (8, 1, "Large"),
    "6b": (8, -1, "Small"),
    "7": (10, 0, "RC, by size"),
    "8": (11, 0, "Large, by direction"),
    "9": (12, 0, "Small, by direction"),
    "10": (14, 0, "CR, by size"),
    "11": (1, 0, "Non-selective"),
    "12": (15, 0, "Fully selective"),
}

# The paper's, but expecting a variance of 1 where it expects one of 2 squared response units.
SCALED_PRIOR = PartitionPrior(beta0=0.5)


def log_marginal_likelihood(values: ArrayLike, prior: PartitionPrior | None = None) -> Floats:
    """log p(D) of the last axis, as draws from one Gaussian under a normal-gamma prior.

    p(D) = Γ(αn)/Γ(α0) · β0^α0/βn^αn · √(κ0/κn) · (2π)^(−n/2). NaN is left out.
    """
    prior = prior or PartitionPrior()
    data = np.asarray(values, dtype=float)
    present = np.isfinite(data)
    n = present.sum(axis=-1)
    mean = np.nan_to_num(mean_present(data, -1))
    squares = np.sum((data - mean[..., None]) ** 2, axis=-1, where=present)
    kappa, alpha = prior.kappa0 + n, prior.alpha0 + n / 2
    beta = prior.beta0 + squares / 2 + prior.kappa0 * n * (mean - prior.mu0) ** 2 / (2 * kappa)
    return np.asarray(
        gammaln(alpha)
        - math.lgamma(prior.alpha0)
        + prior.alpha0 * math.log(prior.beta0)
        - alpha * np.log(beta)
        + 0.5 * np.log(prior.kappa0 / kappa)
        - n / 2 * math.log(2 * math.pi)
    )


def _pooled(values: Floats, subset: tuple[int, ...]) -> Floats:
    return values[..., subset, :].reshape(*values.shape[:-2], len(subset) * values.shape[-1])


def partition_evidence(values: Floats, prior: PartitionPrior | None = None) -> Floats:
    """The log likelihood of each partition, (..., 15), from responses of (..., 4, repetitions)."""
    subsets = {subset for partition in PARTITIONS.values() for subset in partition}
    each = {subset: log_marginal_likelihood(_pooled(values, subset), prior) for subset in subsets}
    return np.stack([sum(each[s] for s in partition) for partition in PARTITIONS.values()], -1)


def on_scale(values: Floats, settings: TectumSettings) -> tuple[Floats, PartitionPrior]:
    """The responses and the prior that the settings choose."""
    scaled = settings.partition_prior == "scaled"
    return (standardised(values), SCALED_PRIOR) if scaled else (values, settings.prior)


def best_partition(values: Floats, prior: PartitionPrior | None = None) -> Integers:
    """The likeliest partition, 1 to 15; 0 where a stimulus has fewer than two repetitions."""
    return np.where(complete(values), partition_evidence(values, prior).argmax(axis=-1) + 1, 0)


def standardised(values: Floats) -> Floats:
    """Responses of (..., 4, repetitions) about their mean, in units of their own trial-to-trial
    s.d. With `SCALED_PRIOR` their partition does not depend on the units of the recording."""
    present = np.isfinite(values)
    centred = values - mean_present(values, (-2, -1))[..., None, None]
    scatter = centred - mean_present(centred, -1)[..., None]
    freedom = np.maximum(present.sum(axis=(-2, -1)) - values.shape[-2], 1)
    within, whole = (np.sum(a**2, axis=(-2, -1), where=present) for a in (scatter, centred))
    sd = np.sqrt(np.maximum(within, 1e-12 * whole) / freedom)  # Repetitions may be identical.
    return np.asarray(centred / np.where(sd > 0, sd, 1)[..., None, None])


def selectivity(values: Floats, partition: int) -> Floats:
    """(⟨second⟩ − ⟨first⟩)/(⟨second⟩ + ⟨first⟩) for the two subsets of a partition, 2 to 8.

    Partition 7 gives direction selectivity (RC positive) and 8 size selectivity (large
    positive). A negative mean counts as zero, which keeps the index within ±1.
    """
    first, second = (
        np.maximum(mean_present(_pooled(values, subset), -1), 0) for subset in PARTITIONS[partition]
    )
    with np.errstate(invalid="ignore"):
        return np.asarray((second - first) / (second + first))


def subtypes(values: Floats, partition: Integers) -> tuple[NDArray[np.str_], Floats]:
    """Each neuron's subtype ("" for none), and its selectivity if its partition has two subsets.

    Partitions 6, 9 and 13 have no subtype, nor has a neuron that responds least to the one
    stimulus that it tells from the rest.
    """
    index = np.full(partition.shape, np.nan)
    for number in range(2, 9):
        index[partition == number] = selectivity(values[partition == number], number)
    names = np.full(partition.shape, "", dtype="U2")
    for name, (number, sign, _) in SUBTYPES.items():
        names[(partition == number) & ((sign == 0) | (np.sign(index) == sign))] = name
    return names, index
