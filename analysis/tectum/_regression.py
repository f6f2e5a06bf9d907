"""The hierarchical regression of a subtype's information on its anterior-posterior bias."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.tectum._mcmc import Diagnostics, Estimate, estimate, sample
from analysis.tectum._responses import Floats, Integers
from analysis.tectum._settings import BayesSettings


@dataclass(frozen=True)
class Regression:
    intercept_bits: Estimate
    slope_bits: Estimate  # Per unit of bias.
    fish_slope_bits: dict[str, Estimate]
    fish_lines: dict[str, Floats]  # Draws of (intercept, slope).
    diagnostics: Diagnostics


def _model(bias: Floats, bits: Floats, fish: Floats, subtype: Floats | None) -> None:
    import numpyro
    from numpyro import distributions as dist

    common = numpyro.sample("common", dist.Normal(np.array([1.0, 0.0]), 5.0))
    spread = numpyro.sample("spread", dist.Exponential(2.0).expand([2]))
    correlation = numpyro.sample("correlation", dist.LKJCholesky(2, 1.0))
    z = numpyro.sample("z", dist.Normal().expand([2, fish.shape[1]]))
    lines = numpyro.deterministic("lines", common + (spread[:, None] * correlation @ z).T)
    own = fish @ lines
    mean = own[:, 0] + own[:, 1] * bias
    sigma = numpyro.sample("sigma", dist.Exponential(2.0))
    errors: Any = dist.Normal(mean, sigma)
    if subtype is not None:
        shared = numpyro.sample("subtype_sd", dist.Exponential(2.0))
        errors = dist.LowRankMultivariateNormal(mean, shared * subtype, sigma**2 + 0 * mean)
    numpyro.sample("bits", errors, obs=bits)


def _indicators(labels: ArrayLike) -> tuple[list[str], Floats]:
    index: Integers
    names, index = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    return names.tolist(), np.eye(len(names))[index]


def fit_regression(
    bias: ArrayLike,
    bits: ArrayLike,
    fish: ArrayLike,
    subtype: ArrayLike | None = None,
    settings: BayesSettings | None = None,
    seed: int | np.random.Generator = 0,
) -> Regression:
    """M = (β0 + β0j) + (β1 + β1j)·B + N(0, σ), with a point for each subtype of each fish j.

    β0 ~ N(1, 5), β1 ~ N(0, 5); σ and the s.d. of β0j and β1j ~ Exp(2); their correlation
    ~ LKJ(1). With `subtype`, each subtype also has an offset, with s.d. ~ Exp(2), that all fish
    share, so that nine fish with the same subtype do not count as nine independent points.
    """
    names, by_fish = _indicators(fish)
    data = {
        "bias": np.asarray(bias, dtype=float),
        "bits": np.asarray(bits, dtype=float),
        "fish": by_fish,
        "subtype": None if subtype is None else _indicators(subtype)[1],
    }
    random = np.random.default_rng(seed)
    draws, diagnostics = sample(_model, data, settings or BayesSettings(), random, 0.95)
    lines = {name: draws["lines"][:, j] for j, name in enumerate(names)}
    return Regression(
        intercept_bits=estimate(draws["common"][:, 0]),
        slope_bits=estimate(draws["common"][:, 1]),
        fish_slope_bits={name: estimate(line[:, 1]) for name, line in lines.items()},
        fish_lines=lines,
        diagnostics=diagnostics,
    )
