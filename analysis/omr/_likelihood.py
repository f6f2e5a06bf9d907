"""Fits the models by likelihood, with trials that had no response as censored.

The fish sees the grating after a delay, and in a share of trials, the lapses, not at all. A trial
is a race between the model and spontaneous bouts. It contributes the density of a bout at its
latency, or else the probability of none until it ended, given none in the first `earliest_s`.
The noise-free integrator gives no likelihood, so `integrator` here has its noise fitted, down to a
coefficient of variation of 1%.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.omr._ascent import ascend
from analysis.omr._latency import Floats, LatencyFit, gamma_grid, integrated_rate
from analysis.omr._models import NOISE_VARIANCE, log_density, log_survival

COMPARED = ("poisson", "noisy_integrator", "integrator")
_VARIANCES = (1e-4, 4.0)
_JITTERS_S = (0.01, 0.25)
_MOST_LAPSE = 0.9
_SPONTANEOUS_RANGE = (0.01, 100.0)
_LOGISTIC_SD = math.pi / math.sqrt(3)


@dataclass(frozen=True)
class Trials:
    v0_mm_s: Floats
    accel_mm_s2: Floats
    observed_s: Floats
    """The latency, or how long the trial lasted with no response. All exceed `earliest_s`."""
    responded: NDArray[np.bool_]
    earliest_s: float
    spontaneous_hz: float
    """The rate expected. The fitted one is drawn to it, by a prior whose s.d. is a factor of e."""


class Fish(NamedTuple):
    """A fish under one model. Each is a number, or a column of them for many fish at once."""

    alpha: Any
    beta: Any
    gamma: Any
    delay_s: Any
    lapse: Any
    spontaneous_hz: Any
    noise_variance: Any = math.nan
    """Of an integrator. NaN makes the fish a Poisson process."""
    delay_jitter_s: Any = math.nan
    """The s.d. of a Poisson fish's delay, over which its rate sets in."""


@dataclass(frozen=True)
class Likelihood:
    model: str
    log_likelihood: float
    parameters: int
    fish: Fish


def waiting(trials: Trials, fish: Fish, time_s: Floats) -> tuple[Floats, Floats]:
    """ln P(no bout by `time_s`), and the rate of bouts then, in each trial."""
    ramp = (trials.v0_mm_s, trials.accel_mm_s2, fish.alpha, fish.beta, fish.gamma)
    seen_s = time_s - fish.delay_s
    if np.isnan(fish.noise_variance).all():
        width_s = fish.delay_jitter_s / _LOGISTIC_SD
        softened = np.logaddexp(0, seen_s / width_s)
        rate, drive = integrated_rate(width_s * softened, *ramp)
        survival, density = np.exp(-drive), rate * np.exp(seen_s / width_s - softened - drive)
    else:
        rate, drive = integrated_rate(np.maximum(seen_s, 0), *ramp)
        drive = np.maximum(drive, 1e-9)
        survival = np.exp(log_survival(drive, fish.noise_variance))
        density = rate * np.exp(log_density(drive, fish.noise_variance))
    silent = np.maximum(fish.lapse + (1 - fish.lapse) * survival, 1e-300)
    hazard = (1 - fish.lapse) * density / silent + fish.spontaneous_hz
    return np.log(silent) - fish.spontaneous_hz * time_s, hazard


def log_likelihoods(trials: Trials, fish: Fish) -> Floats:
    """Of each trial."""
    waited, hazard = waiting(trials, fish, trials.observed_s)
    if trials.earliest_s:
        waited -= waiting(trials, fish, np.full_like(trials.observed_s, trials.earliest_s))[0]
    return np.asarray(waited + np.where(trials.responded, np.log(hazard), 0))


def compare(trials: Trials, start: LatencyFit) -> list[Likelihood]:
    """Each model at its own best parameters, in the order of `COMPARED`."""
    first_s = float(np.quantile(trials.observed_s[trials.responded], 0.03))
    lapse = min(max(1 - float(trials.responded.mean()), 0.02), 0.5)

    def guess(delay_s: float) -> Fish:
        alpha = max(start.alpha - delay_s, start.alpha / 3)
        return Fish(alpha, max(start.beta, 0.1), start.gamma, delay_s, lapse, trials.spontaneous_hz)

    poisson = _maximise(trials, "poisson", guess(0.8 * first_s)._replace(delay_jitter_s=0.1))
    noisy = _maximise(trials, "noisy_integrator", guess(0.3 * first_s))
    # From the paper's noise it can only improve, and from a tight start it finds a sharp fish.
    starts = [noisy.fish]
    prompt = noisy.fish._replace(alpha=noisy.fish.alpha + noisy.fish.delay_s, delay_s=0.0)
    if min(_scatter(trials, fish) for fish in (prompt, guess(0.0))) < 0.03:
        starts.append(prompt._replace(noise_variance=0.01))
    free = [_maximise(trials, "integrator", fish) for fish in starts]
    return [poisson, noisy, max(free, key=lambda fit: fit.log_likelihood)]


def _scatter(trials: Trials, fish: Fish) -> float:
    """A robust variance of the drive at which the bouts began."""
    _, drive = integrated_rate(trials.observed_s, trials.v0_mm_s, trials.accel_mm_s2, *fish[:3])
    drive = drive[trials.responded]
    return float(1.48 * np.median(np.abs(drive - np.median(drive)))) ** 2


def _maximise(trials: Trials, model: str, start: Fish) -> Likelihood:
    ranges: dict[str, Any] = {
        "alpha": (0.01, 1e3),
        "beta": (1e-3, 1e3),
        "gamma": gamma_grid(np.r_[trials.v0_mm_s, 1.0, 30.0], 2),
        "delay_s": (0.0, np.median(trials.observed_s[trials.responded])),
        "lapse": (0.0, _MOST_LAPSE),
        "spontaneous_hz": np.multiply(_SPONTANEOUS_RANGE, trials.spontaneous_hz),
    }
    if model == "poisson":
        ranges["delay_jitter_s"] = _JITTERS_S
    elif model == "integrator":
        ranges["noise_variance"] = _VARIANCES
    else:
        start = start._replace(noise_variance=NOISE_VARIANCE)
    # Each is searched as ln(value + offset), so that delay and lapse can reach 0.
    offsets = np.array([{"delay_s": 0.5, "lapse": 0.002}.get(name, 0.0) for name in ranges])

    def fish(values: Any) -> Fish:
        return start._replace(**dict(zip(ranges, values, strict=True)))

    def of_each(logs: Floats) -> Floats:
        many = fish(np.maximum(np.exp(logs) - offsets, 0).T[..., np.newaxis])
        # Without the prior, a Poisson fish's own rate could pass for spontaneous bouts.
        prior = np.log(many.spontaneous_hz / trials.spontaneous_hz) ** 2 / 2
        return np.asarray(log_likelihoods(trials, many) - prior / len(trials.responded))

    first = np.log([getattr(start, name) for name in ranges] + offsets)
    bounds = np.log(np.array(list(ranges.values())) + offsets[:, np.newaxis])
    logs, height = ascend(of_each, first, bounds)
    return Likelihood(model, height, len(ranges), fish((np.exp(logs) - offsets).round(12).tolist()))
