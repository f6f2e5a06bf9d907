"""Fish that differ, with delays, lapses and faults. It shares no code with the analysis."""

import numpy as np
import pandas as pd

from tests.analysis.omr.simulate import ACCEL, PAPER, V0

TIMEOUT_S = 30.0
_TIMES_S = np.linspace(0, TIMEOUT_S**0.5, 300) ** 2
THRESHOLDS = {
    "poisson": lambda rng, n: rng.exponential(size=n),
    "noisy_integrator": lambda rng, n: rng.wald(1, 4, n),
    "two_humps": lambda rng, n: rng.choice([0.4, 1.6], n) * rng.lognormal(0, 0.12, n),
    "uniform": lambda rng, n: rng.uniform(0, 2, n),
}


def study(
    rng,
    model="poisson",
    fish=12,
    *,
    v0=V0[:60],
    accel=0.0,
    spread=0.3,
    delay_s=0.3,
    jitter=0.0,
    lapse=0.1,
    spontaneous_hz=0.0,
    fault_hz=0.0,
    slower=1.0,
    fatigue=0.0,
):
    """A table of trials in random order. A bout starts when ∫dt/L(v) reaches a random threshold.

    α, β and γ differ between fish by `spread`, and delay and lapse by up to a quarter. `jitter` is
    the delay's CV between trials, and `fatigue` the rise in ln L from the first trial to the last.
    """
    shape = fish, len(v0)
    order = rng.permuted(np.broadcast_to(np.arange(len(v0)), shape), axis=1)
    v0, accel = (np.broadcast_to(values, shape[1])[order] for values in (v0, accel))
    alpha, beta, gamma = rng.lognormal(np.log(PAPER) - spread**2 / 2, spread, (fish, 1, 3)).T.mT
    delay_s, lapse = (mean * rng.uniform(0.75, 1.25, (fish, 1)) for mean in (delay_s, lapse))
    threshold = THRESHOLDS[model](rng, shape) * slower
    threshold *= np.exp(fatigue * np.linspace(-0.5, 0.5, shape[1]))
    wait_s = threshold * (alpha + beta * np.exp(-gamma * v0))
    for row, column in zip(*np.nonzero(accel), strict=True):
        speeds = np.maximum(v0[row, column] + accel[row, column] * _TIMES_S, 0)
        rates = 1 / (alpha[row] + beta[row] * np.exp(-gamma[row] * speeds))
        drive = np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(_TIMES_S))
        wait_s[row, column] = np.interp(threshold[row, column], [0, *drive], _TIMES_S, right=np.inf)
    bout_s = wait_s + delay_s * rng.lognormal(-(jitter**2) / 2, jitter, shape)
    bout_s[rng.random(shape) < lapse] = np.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        bout_s = np.minimum(bout_s, rng.exponential(size=shape) / spontaneous_hz)
        end_s = np.minimum(np.where(accel < 0, v0 / -accel, np.inf), TIMEOUT_S)
        end_s = np.minimum(end_s, rng.exponential(size=shape) / fault_hz)
    columns = {
        "fish": np.repeat([f"f{number:03}" for number in range(fish)], shape[1]),
        "trial": np.tile(np.arange(shape[1]), fish),
        "v0_mm_s": v0,
        "accel_mm_s2": accel,
        "latency_s": np.where(bout_s < end_s, bout_s, np.nan),
        "observed_s": np.minimum(bout_s, end_s),
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def paper_study(rng, model, fish=12, **options):
    """With the paper's 180 trials."""
    return study(rng, model, fish, v0=V0, accel=ACCEL, **options)
