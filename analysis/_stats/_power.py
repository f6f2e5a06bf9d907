"""How often a study of a given size finds a difference, by simulating it many times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis._stats._contrast import paired_difference, welch_difference

STUDIES = 4000
MOST_REPLICATES = 500
_LEAST_REPLICATES = 3
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Scatter:
    """How a measure varies, in its own unit."""

    mean: float
    between_sd: float
    """Of the true values of animals or cells."""
    trial_sd: float
    """Of one trial: a replicate's standard error times the root of its trials. 0 if unknown."""
    trials: int
    """How many a replicate usually has."""
    positive: bool = False
    """Its scatter grows with it, as a latency's does: animals are log-normal and trials gamma."""
    source: str = ""
    """Where the values come from, and which are assumed."""
    within: str = "trial"
    """What is repeated within a replicate."""


@dataclass(frozen=True)
class Design:
    difference: float
    trials: int
    significance: float = 0.05
    correlation: float | None = None
    """Between a replicate's true values in the two conditions. None for separate groups."""
    cells: int = 1
    """How many cells' mean makes a replicate."""
    animal_share: float = 1.0
    """The share of the variance between cells that those of one animal have in common."""
    seed: int = 0


def power(scatter: Scatter, design: Design, n: int) -> float:
    """The share of studies, of `n` a group, in which `contrast` finds the difference's sign."""
    rng = np.random.default_rng([design.seed, n])
    test = welch_difference if design.correlation is None else paired_difference
    blocks = math.ceil(STUDIES * n * design.cells / _BLOCK_VALUES)
    found = []
    for studies in np.array_split(np.arange(STUDIES), blocks):
        first, own = (_deviates(design, n, len(studies), rng) for _ in range(2))
        shared = design.correlation or 0.0
        second = shared * first + math.sqrt(1 - shared**2) * own
        difference = test(
            _observed(scatter, design, first, 0.0, rng),
            _observed(scatter, design, second, design.difference, rng),
        )
        # With no scatter at all, p is NaN and the difference is plain to see.
        missed = (difference.p() >= design.significance) | (
            difference.value / design.difference < 0
        )
        found.append(~missed)
    return float(np.concatenate(found).mean())


def sample_size(scatter: Scatter, design: Design, wanted: float) -> tuple[int | None, float]:
    """The fewest replicates that give `wanted`, and their power. None, with the most tried."""
    few, enough = _LEAST_REPLICATES - 1, _LEAST_REPLICATES
    while (reached := power(scatter, design, enough)) < wanted:
        if enough == MOST_REPLICATES:
            return None, reached
        few, enough = enough, min(2 * enough, MOST_REPLICATES)
    while enough - few > 1:
        middle = (few + enough) // 2
        if (tried := power(scatter, design, middle)) >= wanted:
            enough, reached = middle, tried
        else:
            few = middle
    return enough, reached


def scatter_of(groups: Sequence[Any], bound: float | None = None) -> Scatter:
    """From a pilot. Each group is (replicates, 3): value, standard error and trials, or NaN.

    With `bound`, the total scatter is raised to the limit that it stays under with that confidence.
    """
    from scipy.special import chdtri

    mean = float(groups[0][:, 0].mean())
    positive = all((group[:, 0] > 0).all() for group in groups)
    factors = [mean / group[:, 0].mean() if positive else 1.0 for group in groups]
    values, errors, trials = np.vstack(
        [
            (group - [group[:, 0].mean(), 0, 0]) * [factor, factor, 1]
            for group, factor in zip(groups, factors, strict=True)
        ]
    ).T
    freedom = len(values) - len(groups)
    total = values @ values / (freedom if bound is None else chdtri(freedom, bound))
    if not (known := np.isfinite(errors) & np.isfinite(trials)).any():
        return Scatter(mean, math.sqrt(total), 0.0, 1, positive)
    between = max(total - np.mean(errors[known] ** 2), 0)
    # A slow animal's trials scatter more, and the simulation adds that again.
    within = np.mean((errors**2 * trials)[known]) / (1 + between / mean**2 if positive else 1)
    usual = max(round(np.median(trials[known])), 1)
    return Scatter(mean, math.sqrt(between), math.sqrt(within), usual, positive)


def _deviates(design: Design, n: int, studies: int, rng: np.random.Generator) -> Any:
    """(n, cells, studies) standard normal values, correlated within an animal."""
    animals = math.sqrt(design.animal_share) * rng.standard_normal((n, 1, studies))
    if design.animal_share == 1:
        return np.repeat(animals, design.cells, axis=1)
    cells = rng.standard_normal((n, design.cells, studies))
    return animals + math.sqrt(1 - design.animal_share) * cells


def _observed(
    scatter: Scatter, design: Design, deviates: Any, shift: float, rng: np.random.Generator
) -> Any:
    error = scatter.trial_sd / math.sqrt(design.trials)
    if not scatter.positive:
        noise = rng.normal(0, error, deviates.shape)
        return (scatter.mean + shift + scatter.between_sd * deviates + noise).mean(axis=1)
    variance = math.log1p((scatter.between_sd / scatter.mean) ** 2)
    values = (scatter.mean + shift) * np.exp(math.sqrt(variance) * deviates - variance / 2)
    if error:
        shape = (scatter.mean / error) ** 2
        values *= rng.gamma(shape, 1 / shape, deviates.shape)
    return values.mean(axis=1)
