"""Posterior draws of a handful of parameters, with no gradients and nothing to compile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats

from analysis.tectum._mcmc import Diagnostics, diagnose
from analysis.tectum._responses import Floats
from analysis.tectum._settings import BayesSettings

LOG_LIMIT = 20.0  # A parameter's logarithm beyond this has no probability, and could overflow.

_TAILS = 5  # Degrees of freedom of the proposal, whose tails must outlast the posterior's.
_STEP = 0.05
_MIXED = 1.02  # R-hat.


def sample_few(
    log_density: Callable[[Floats], float],
    start: Floats,
    settings: BayesSettings,
    random: np.random.Generator,
    thin: int = 1,
) -> tuple[Floats, Diagnostics]:
    """(draws, parameters), by independence Metropolis-Hastings with a Student's t proposal.

    The proposal starts from the curvature at the mode, and the warm-up's weighted draws then give
    it the posterior's mean and covariance. A poor proposal slows mixing, and biases nothing.
    Each draw, of the warm-up too, takes `thin` proposals, and more if the chains then disagree.
    """
    for longer in (1, 3, 9):
        chains = _chains(log_density, start, settings, random, longer * thin)
        if (found := diagnose(chains, 0)).r_hat < _MIXED:
            break
    return chains.reshape(-1, len(start)), found


def _chains(
    log_density: Callable[[Floats], float],
    start: Floats,
    settings: BayesSettings,
    random: np.random.Generator,
    thin: int,
) -> Floats:
    def propose(centre: Floats, shape: Floats, count: int) -> tuple[Floats, Floats]:
        proposal: Any = stats.multivariate_t(centre, shape, df=_TAILS)
        points = proposal.rvs(count, random_state=random)
        return points, np.array([log_density(point) for point in points]) - proposal.logpdf(points)

    mode = optimize.minimize(
        lambda point: min(-log_density(point), 1e300), start, method="Nelder-Mead"
    ).x
    shape = _spread(log_density, mode)
    points, logs = propose(mode, 1.5 * shape, thin * settings.warmup)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    trust = 1 / (1 + 20 * float(weights @ weights))  # Few effective draws say little.
    learned = np.cov(points.T, aweights=weights, ddof=0)
    centre, shape = mode + trust * (weights @ points - mode), shape + trust * (learned - shape)

    chains = np.empty((settings.chains, settings.draws, len(mode)))
    for chain in chains:
        offered, odds = propose(centre, shape, thin * settings.draws)
        first = random.choice(len(points), p=weights)
        held = points[first]
        held_odds = log_density(held) - stats.multivariate_t(centre, shape, df=_TAILS).logpdf(held)
        for step, chance in enumerate(-random.exponential(size=len(odds))):
            if odds[step] - held_odds > chance:
                held, held_odds = offered[step], odds[step]
            chain[step // thin] = held
    return chains


def _spread(log_density: Callable[[Floats], float], mode: Floats) -> Floats:
    """The inverse of the curvature, with no variance above 4."""
    steps = _STEP * np.eye(len(mode))
    bend = [
        [
            sum(i * j * log_density(mode + i * a + j * b) for i in (1, -1) for j in (1, -1))
            for b in steps
        ]
        for a in steps
    ]
    sizes, axes = np.linalg.eigh(np.nan_to_num(bend, posinf=0, neginf=0) / (-4 * _STEP**2))
    return np.asarray(axes / np.maximum(sizes, 0.25) @ axes.T)
