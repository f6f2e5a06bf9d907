"""Splits a calcium trace into transients, baseline and noise, and finds responsive neurons."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.tectum._responses import Flags, Floats
from analysis.tectum._settings import ActivitySettings

# No indicator decays at exactly the stated rate. Letting a transient wander by this share of
# its height per √s keeps the difference out of the baseline.
_DECAY_SLACK = 0.15
_START_S = 60.0  # The baseline starts from a low quantile of this much of the trace.


@njit(cache=True, nogil=True)
def _decompose(
    trace: Floats,
    start: float,
    noise: float,
    decay: float,
    slack: float,
    drift: float,
    jump: float,
    prior_odds: float,
) -> tuple[Floats, Flags]:
    """A Kalman filter on (calcium, baseline) that takes each frame's likelier state, then a
    backward pass. `noise`, `slack`, `drift` and `jump` are variances per frame."""
    frames = len(trace)
    active = np.zeros(frames, np.bool_)
    kept = np.zeros((frames, 6))
    c, b = 0.0, start
    cc, cb, bb = jump, 0.0, noise
    threshold = -math.log(2.0 * prior_odds)  # A jump is half of a Gaussian: it only goes up.
    for t in range(frames):
        c *= decay
        cc = cc * decay * decay + slack * c * c
        cb *= decay
        bb += drift
        error = trace[t] - c - b
        spread = cc + 2.0 * cb + bb + noise
        if error > 0.0 and 0.5 * error * error > threshold * spread:
            gain = error * error * (1.0 / spread - 1.0 / (spread + jump))
            if 0.5 * (gain - math.log1p(jump / spread)) > threshold:
                active[t] = True
                cc += jump
                spread += jump
        kept[t, 0], kept[t, 1], kept[t, 2] = b, cb, bb
        if math.isfinite(error):
            gain_c, gain_b = (cc + cb) / spread, (cb + bb) / spread
            kept[t, 3], kept[t, 4], kept[t, 5] = error / spread, gain_c, gain_b
            c += gain_c * error
            b += gain_b * error
            cc -= gain_c * gain_c * spread
            cb -= gain_c * gain_b * spread
            bb -= gain_b * gain_b * spread
    # The Bryson-Frazier form of the smoother, which inverts no covariance.
    baseline = np.empty(frames)
    pull_c = pull_b = 0.0
    for t in range(frames - 1, -1, -1):
        news = kept[t, 3] - kept[t, 4] * pull_c - kept[t, 5] * pull_b
        pull_c += news
        pull_b += news
        baseline[t] = kept[t, 0] + kept[t, 1] * pull_c + kept[t, 2] * pull_b
        pull_c *= decay
    return baseline, active


def usable(trace: NDArray[np.floating]) -> bool:
    """Whether a trace varies and has a positive mean to be divided by."""
    present = trace[np.isfinite(trace)]
    return bool(len(present) > 2 and present.mean() > 0 and present.min() < present.max())


def decompose(
    trace: NDArray[np.floating], rate_hz: float, settings: ActivitySettings | None = None
) -> tuple[Floats, Floats, Flags]:
    """For a `usable` trace divided by its mean: that less the baseline, the baseline, and the
    frames in which the neuron is active.

    y = c + b + noise, where b is a random walk and c decays exponentially, but for a jump up in
    each active frame. Missing frames are NaN, and are never active.
    """
    settings = settings or ActivitySettings()
    y = np.where(np.isfinite(trace), trace, np.nan).astype(float)
    y /= np.nanmean(y)
    present = y[np.isfinite(y)]
    steps = np.diff(present)
    # The median step ignores transients. It is zero in a coarsely quantised trace.
    noise_sd = (1.4826 * float(np.median(np.abs(steps))) or float(steps.std())) / math.sqrt(2)
    baseline, active = _decompose(
        y,
        float(np.quantile(present[: math.ceil(_START_S * rate_hz)], 0.3)),
        max(noise_sd, 1e-4) ** 2,
        math.exp(-1 / (rate_hz * settings.decay_s)),
        _DECAY_SLACK**2 / rate_hz,
        settings.drift_per_sqrt_s**2 / rate_hz,
        settings.transient**2,
        settings.on_probability / (1 - settings.on_probability),
    )
    return y - baseline, baseline, active


def responsiveness(active: Flags, shown: Flags, threshold_sd: float) -> tuple[float, float]:
    """NCC = ⟨x·s⟩ for activity x and stimulus s coded as ±1, and the value it must pass:
    ⟨x⟩⟨s⟩ + threshold_sd·sd(x)."""
    frames = len(active)
    mean_x = 2 * np.count_nonzero(active) / frames - 1
    mean_s = 2 * np.count_nonzero(shown) / frames - 1
    ncc = 2 * np.count_nonzero(active == shown) / frames - 1
    # The last term keeps rounding from passing a neuron that is never active.
    return float(ncc), float(mean_x * mean_s + threshold_sd * math.sqrt(1 - mean_x**2) + 1e-12)
