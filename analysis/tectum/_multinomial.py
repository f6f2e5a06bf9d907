"""The hierarchical multinomial model of where neurons lie along the axis."""

from dataclasses import dataclass

import numpy as np

from analysis.tectum._mcmc import Diagnostics, Estimate, estimate, sample
from analysis.tectum._responses import Floats
from analysis.tectum._settings import BayesSettings
from analysis.tectum._space import bias_index


@dataclass(frozen=True)
class Distribution:
    bins: tuple[Estimate, ...]  # The population's probability in each bin, α/Σα.
    bias: Estimate  # Of the population.
    fish_probability: Floats  # (fish, bins), the posterior mean.
    diagnostics: Diagnostics


def _model(counts: Floats) -> None:
    import numpyro
    from numpyro import distributions as dist

    alpha = numpyro.sample("alpha", dist.Uniform(1.0, 50.0).expand([counts.shape[1]]))
    # Unvalidated because normalised counts are not whole numbers, which the density allows.
    fish = dist.DirichletMultinomial(alpha, counts.sum(axis=1), validate_args=False)
    numpyro.factor("counts", fish.log_prob(counts).sum())


def fit_distribution(
    counts: Floats, settings: BayesSettings | None = None, seed: int | np.random.Generator = 0
) -> Distribution:
    """x_j ~ Multinomial(n_j, p_j), p_j ~ Dirichlet(α), α ~ Uniform(1, 50), for (fish, bins).

    The p_j are integrated out for sampling, and follow from p_j | α ~ Dirichlet(α + x_j).
    """
    counts = np.asarray(counts, dtype=float)
    draws, diagnostics = sample(
        _model, {"counts": counts}, settings or BayesSettings(), np.random.default_rng(seed)
    )
    alpha = draws["alpha"]
    each = alpha[:, None] + counts
    return Distribution(
        bins=tuple(map(estimate, (alpha / alpha.sum(axis=1, keepdims=True)).T)),
        bias=estimate(bias_index(alpha)),
        fish_probability=(each / each.sum(axis=2, keepdims=True)).mean(axis=0),
        diagnostics=diagnostics,
    )
