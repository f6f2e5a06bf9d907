"""Compares the models by likelihood, with trials that had no response as censored.

A trial is a race between the model and spontaneous bouts. It contributes the density of a bout at
its latency, or else the probability of none until it ended, given none in the first `earliest_s`.
The noise-free integrator gives no likelihood, so `integrator` here has its noise fitted, down to a
coefficient of variation of 1%.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.omr._latency import Floats, LatencyFit, gamma_grid, integrated_rate
from analysis.omr._models import NOISE_VARIANCE, log_density, log_survival

COMPARED = ("poisson", "noisy_integrator", "integrator")
_VARIANCES = (1e-4, 4.0)
_STEP = 1e-6


@dataclass(frozen=True)
class Trials:
    v0_mm_s: Floats
    accel_mm_s2: Floats
    observed_s: Floats
    """The latency, or how long the trial lasted with no response. All exceed `earliest_s`."""
    responded: NDArray[np.bool_]
    earliest_s: float
    spontaneous_hz: float


@dataclass(frozen=True)
class Likelihood:
    model: str
    log_likelihood: float
    parameters: int
    alpha: float
    beta: float
    gamma: float
    noise_variance: float


def log_likelihood(
    trials: Trials, alpha: Any, beta: Any, gamma: Any, variance: Any = None
) -> Floats:
    """Of the Poisson model if `variance` is None. Parameters may be columns, for many at once."""
    ramp = (trials.v0_mm_s, trials.accel_mm_s2, alpha, beta, gamma)
    rate, drive = integrated_rate(trials.observed_s, *ramp)
    _, early = integrated_rate(np.full_like(trials.observed_s, trials.earliest_s), *ramp)
    if variance is None:
        waited, log_hazard = early - drive, np.log(rate)
    else:
        drive, early = np.maximum(drive, 1e-9), np.maximum(early, 1e-9)
        survival = log_survival(drive, variance)
        waited = survival - log_survival(early, variance)
        log_hazard = np.log(rate) + log_density(drive, variance) - survival
    waited -= trials.spontaneous_hz * (trials.observed_s - trials.earliest_s)
    bout = np.logaddexp(log_hazard, math.log(trials.spontaneous_hz))
    return np.asarray((waited + np.where(trials.responded, bout, 0)).sum(axis=-1))


def compare(trials: Trials, start: LatencyFit) -> list[Likelihood]:
    """Each model at its own best α, β and γ."""
    curve = [start.alpha, max(start.beta, 0.1), start.gamma]
    poisson = _maximise(trials, "poisson", curve)
    noisy = _maximise(trials, "noisy_integrator", curve)
    # From the paper's noise it can only improve, and from a tight start it finds a sharp fish.
    settled = [noisy.alpha, noisy.beta, noisy.gamma]
    _, drive = integrated_rate(trials.observed_s, trials.v0_mm_s, trials.accel_mm_s2, *settled)
    scatter = (1.48 * np.median(np.abs(drive - np.median(drive)))) ** 2
    starts = {NOISE_VARIANCE, float(scatter) if scatter < 0.02 else NOISE_VARIANCE}
    free = [_maximise(trials, "integrator", [*settled, variance]) for variance in sorted(starts)]
    return [poisson, noisy, max(free, key=lambda fit: fit.log_likelihood)]


def _maximise(trials: Trials, model: str, start: list[float]) -> Likelihood:
    from scipy.optimize import minimize

    fixed = [NOISE_VARIANCE] if model == "noisy_integrator" else []
    gammas = gamma_grid(np.r_[trials.v0_mm_s, 1.0, 30.0], 2)
    bounds = np.log([(0.01, 1e3), (1e-3, 1e3), tuple(gammas), _VARIANCES][: len(start)])
    nudges = np.vstack([np.zeros(len(start)), _STEP * np.eye(len(start))])

    def cost(logs: Floats) -> tuple[float, Floats]:
        columns = np.exp(logs + nudges).T[:, :, np.newaxis]
        costs = -log_likelihood(trials, *columns, *fixed) / len(trials.observed_s)
        return float(costs[0]), (costs[1:] - costs[0]) / _STEP

    first = np.clip(np.log(np.maximum(start, 1e-12)), *bounds.T)
    options = {"ftol": 1e-7, "maxfun": 300}
    best = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    values = [*np.exp(best.x).tolist(), *fixed, math.nan]
    return Likelihood(model, -float(best.fun) * len(trials.observed_s), len(start), *values[:4])
