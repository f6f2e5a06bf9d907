"""Fish simulated step by step, sharing no code with the analysis."""

import numpy as np
import pandas as pd

PAPER = (1.579, 2.922, 0.296)
STEPS = np.arange(1, 21) / 10
V0 = np.r_[np.tile(np.arange(1.0, 31.0), 2), np.zeros(60), np.full(60, 10.0)]
ACCEL = np.r_[np.zeros(60), np.tile(STEPS, 3), -np.tile(STEPS, 3)]


def latencies(model, v0, accel, rng, curve=PAPER, step_s=0.005, leak=0.0, spontaneous_hz=0.0):
    """One latency for each trial, NaN with no response. The curve's values may be arrays."""
    alpha, beta, gamma = (np.broadcast_to(value, v0.shape) for value in curve)
    result, level = np.full(len(v0), np.nan), np.zeros(len(v0))
    threshold = rng.exponential(size=len(v0)) if model == "poisson" else np.ones(len(v0))
    live = np.arange(len(v0))
    for step in range(round(30 / step_s)):
        speed = v0[live] + accel[live] * (step + 0.5) * step_s
        live, speed = live[speed >= 0], speed[speed >= 0]
        drive = step_s / (alpha[live] + beta[live] * np.exp(-gamma[live] * speed))
        change = drive - leak * step_s * level[live]
        if model.startswith("noisy"):
            variance = (1 - (1 - leak * step_s) ** 2) / 4 if leak else drive / 4
            change += np.sqrt(variance) * rng.standard_normal(len(live))
        level[live] += change
        fired = level[live] >= threshold[live]
        if spontaneous_hz:
            fired |= rng.random(len(live)) < spontaneous_hz * step_s
        result[live[fired]] = (step + 0.5) * step_s
        live = live[~fired]
        if not len(live):
            break
    return result


def experiment(model, fish, seed=0, spread=0.0, **options):
    """The paper's 180 trials for each fish. `spread` is the s.d. of ln(α) and ln(β) over fish."""
    rng = np.random.default_rng(seed)
    v0, accel = np.tile(V0, fish), np.tile(ACCEL, fish)
    scales = np.repeat(rng.lognormal(-(spread**2) / 2, spread, (2, fish)), len(V0), axis=1)
    curve = (PAPER[0] * scales[0], PAPER[1] * scales[1], PAPER[2])
    return pd.DataFrame(
        {
            "fish": np.repeat([f"f{number:03}" for number in range(fish)], len(V0)),
            "v0_mm_s": v0,
            "accel_mm_s2": accel,
            "latency_s": latencies(model, v0, accel, rng, curve, **options),
        }
    )
