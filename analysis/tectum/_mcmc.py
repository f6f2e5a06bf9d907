"""NUTS, compiled once for each model and shape of data, and its diagnostics."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from analysis.tectum._extras import require
from analysis.tectum._responses import Floats
from analysis.tectum._settings import BayesSettings

R_HAT_LIMIT = 1.05


@dataclass(frozen=True)
class Diagnostics:
    r_hat: float  # The largest split R-hat of any parameter.
    effective_draws: float  # The smallest.
    divergences: int
    converged: bool  # R-hat is under the limit, and under 1% of the draws diverged.


@dataclass(frozen=True)
class Estimate:
    mean: float
    hdi: tuple[float, float]  # The 95% highest-density interval.
    p_positive: float


def estimate(draws: Floats) -> Estimate:
    from numpyro.diagnostics import hpdi

    low, high = hpdi(draws, 0.95)
    return Estimate(float(draws.mean()), (float(low), float(high)), float(np.mean(draws > 0)))


@cache
def _chain(model: Callable[..., None], warmup: int, draws: int) -> Any:
    import jax
    from numpyro.infer import MCMC, NUTS, init_to_median

    def run(key: Any, data: dict[str, Any]) -> Any:
        kernel = NUTS(model, init_strategy=init_to_median)
        mcmc = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
        mcmc.run(key, **data)
        return mcmc.get_samples(), mcmc.get_extra_fields()["diverging"]

    return jax.jit(run)


def sample(
    model: Callable[..., None],
    data: dict[str, Any],
    settings: BayesSettings,
    random: np.random.Generator,
) -> tuple[dict[str, Floats], Diagnostics]:
    """Posterior draws of `model(**data)`, with the chains joined along the first axis.

    This turns on JAX's double precision for the whole process.
    """
    require("bayes")
    import jax
    import numpyro

    numpyro.enable_x64()
    keys = jax.random.split(jax.random.PRNGKey(random.integers(2**31)), settings.chains)
    chain = _chain(model, settings.warmup, settings.draws)
    # Traced here: NumPyro's handlers are not safe across threads, though compiled code is.
    compiled = chain.lower(keys[0], data).compile()
    with ThreadPoolExecutor(min(settings.chains, os.cpu_count() or 1)) as pool:
        runs = list(pool.map(lambda key: jax.device_get(compiled(key, data)), keys))
    chains = {name: np.stack([run[0][name] for run in runs]) for name in runs[0][0]}
    flat = np.concatenate([c.reshape(*c.shape[:2], -1) for c in chains.values()], axis=-1)
    joined = {name: c.reshape(-1, *c.shape[2:]) for name, c in chains.items()}
    return joined, diagnose(flat, sum(int(run[1].sum()) for run in runs))


def diagnose(chains: Floats, divergences: int) -> Diagnostics:
    """For (chains, draws, parameters)."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    moving = chains[..., np.ptp(chains, axis=(0, 1)) > 0]  # A Cholesky factor has fixed entries.
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = float(np.max(split_gelman_rubin(moving))) if moving.size else np.inf
        effective = float(np.min(effective_sample_size(moving))) if moving.size else 0.0
    converged = r_hat < R_HAT_LIMIT and divergences < 0.01 * chains.shape[0] * chains.shape[1]
    return Diagnostics(r_hat, effective, divergences, converged)
