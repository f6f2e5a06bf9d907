"""When a larva starts to swim under each model, for any course of the grating's speed.

Every model is driven by the rate r = 1/L(v(t)). None needs Monte Carlo.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis._errors import InputError
from analysis.omr._latency import Floats, LatencyFit

ModelName = Literal[
    "poisson", "integrator", "noisy_integrator", "leaky_integrator", "noisy_leaky_integrator"
]
MODELS: tuple[ModelName, ...] = get_args(ModelName)

NOISE_VARIANCE = 0.25
"""Of the integrator's activity, by the time its mean reaches the threshold of 1 (Eq. A7)."""

_MOST_STEPS = 600_000
# A random walk looked at once a step overshoots a threshold by this many step deviations on
# average, −ζ(½)/√(2π), so it behaves like a continuous one with the threshold that much higher.
_OVERSHOOT = 0.5826
_PASSAGE_POINTS = 200


@dataclass(frozen=True)
class SpeedProfile:
    """The grating's speed at evenly spaced times from 0 to the end of a trial."""

    time_s: Floats
    speed_mm_s: Floats

    @classmethod
    def through(
        cls, times_s: ArrayLike, speeds_mm_s: ArrayLike, step_s: float = 0.001
    ) -> "SpeedProfile":
        """Straight lines between the given points. The trial ends at the last."""
        times, speeds = np.asarray(times_s, float), np.asarray(speeds_mm_s, float)
        valid = times.ndim == 1 and times.shape == speeds.shape and len(times) > 1
        if not (valid and np.isfinite([times, speeds]).all() and times[0] == 0 < times[-1]):
            raise InputError("A speed profile needs two or more finite points, starting at 0 s.")
        if (np.diff(times) < 0).any() or (speeds < 0).any():
            raise InputError("A speed profile's times must rise, and no speed may be negative.")
        steps = min(max(round(times[-1] / step_s), 2), _MOST_STEPS)
        time_s = np.linspace(0, times[-1], steps + 1)
        return cls(time_s, np.interp(time_s, times, speeds))

    @classmethod
    def ramp(
        cls, v0_mm_s: float, accel_mm_s2: float, timeout_s: float = 30.0, step_s: float = 0.001
    ) -> "SpeedProfile":
        """v = v0 + a·t, until the grating comes to rest or the trial times out."""
        end_s = float(trial_limit_s(v0_mm_s, accel_mm_s2, timeout_s))
        if end_s <= 0:
            raise InputError("A grating that slows down needs a first speed above 0.")
        return cls.through([0, end_s], [v0_mm_s, max(v0_mm_s + accel_mm_s2 * end_s, 0)], step_s)


@dataclass(frozen=True)
class Prediction:
    time_s: Floats
    responded: Floats
    """The probability of a response by each time."""

    @property
    def failure_fraction(self) -> float:
        return float(1 - self.responded[-1])

    @property
    def mean_latency_s(self) -> float:
        """Over the trials with a response. NaN if there are none."""
        if self.responded[-1] < 1e-9:
            return math.nan
        middles = (self.time_s[1:] + self.time_s[:-1]) / 2
        return float(middles @ np.diff(self.responded) / self.responded[-1])


def trial_limit_s(v0_mm_s: ArrayLike, accel_mm_s2: ArrayLike, timeout_s: ArrayLike) -> Any:
    """How long a trial with no response lasts."""
    accel = np.asarray(accel_mm_s2, dtype=float)
    with np.errstate(all="ignore"):
        return np.minimum(np.where(accel < 0, np.divide(v0_mm_s, -accel), np.inf), timeout_s)


def predict(
    model: ModelName,
    profile: SpeedProfile,
    curve: LatencyFit | None = None,
    leak_per_s: float = 0.2,
    compensate_leak: bool = True,
) -> Prediction:
    """The distribution of latencies. `curve` is L(v), by default the paper's population fit.

    With `compensate_leak` a leaky integrator's input is μ / (1 − exp(−μL)) in place of 1/L, so that
    like the other models it keeps the latency L(v) at a constant speed.
    """
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
    time_s, step_s = profile.time_s, float(profile.time_s[1])
    rate = 1 / (curve or LatencyFit())(profile.speed_mm_s)
    leak = leak_per_s if "leaky" in model else 0.0
    if leak and compensate_leak:
        rate = -leak / np.expm1(-leak / rate)
    activity = _mean_activity(rate, step_s, leak)
    if model == "poisson":
        return Prediction(time_s, -np.expm1(-activity))
    if model == "noisy_integrator":
        typical_rate = np.interp(1, activity, rate)
        threshold = 1 + _OVERSHOOT * math.sqrt(NOISE_VARIANCE * typical_rate * step_s)
        waiting = log_survival(np.maximum(activity, 1e-12) / threshold, NOISE_VARIANCE / threshold)
        return Prediction(time_s, -np.expm1(waiting))
    if model == "noisy_leaky_integrator" and leak > 0:
        return _leaky_passage(time_s, activity, leak)
    return _crossing(time_s, activity)


def log_survival(drive: Floats, variance: Any) -> Floats:
    """ln P(no crossing yet) for a noisy integrator that has had `drive` = ∫r dt.

    Its drift and its variance per step, δt/(4L), are both proportional to r. With drive in place of
    time it is therefore a plain Wiener process, whose crossing is inverse Gaussian with mean 1.
    """
    from scipy.special import log_ndtr

    spread = np.sqrt(variance * drive)
    below = log_ndtr((1 - drive) / spread)
    returned = 2 / variance + log_ndtr(-(1 + drive) / spread)
    return np.asarray(below + np.log(-np.expm1(np.minimum(returned - below, -1e-12))))


def log_density(drive: Floats, variance: Any) -> Floats:
    """ln of that crossing's probability density, per unit of drive."""
    exponent = (drive - 1) ** 2 / (2 * variance * drive)
    return np.asarray(-0.5 * np.log(2 * np.pi * variance * drive**3) - exponent)


def _mean_activity(rate: Floats, step_s: float, leak_per_s: float) -> Floats:
    """N(t) for dN/dt = r − μN and N(0) = 0."""
    inflow = np.concatenate([[0.0], (rate[1:] + rate[:-1]) / 2 * step_s])
    if not leak_per_s:
        return np.cumsum(inflow)
    from scipy.signal import lfilter

    kept = math.exp(-leak_per_s * step_s)
    return np.asarray(lfilter([math.sqrt(kept)], [1, -kept], inflow))


def _crossing(time_s: Floats, activity: Floats) -> Prediction:
    after = int(np.argmax(activity >= 1))
    if not after:
        return Prediction(time_s[[0, -1]], np.zeros(2))
    when = np.interp(1, activity[after - 1 : after + 1], time_s[after - 1 : after + 1])
    return Prediction(np.array([0, when, when, time_s[-1]]), np.array([0.0, 0, 1, 1]))


def _leaky_passage(time_s: Floats, mean: Floats, leak_per_s: float) -> Prediction:
    """With the noise of Eq. A13 the deviation from the mean is an Ornstein-Uhlenbeck process.

    To be above threshold at t it must have first crossed at some s ≤ t, which gives Fortet's
    equation, P(above at t) = ∫ P(above at t | at threshold at s) dF(s): a triangular system for F.
    """
    from scipy.linalg import solve_triangular
    from scipy.special import ndtr

    def deviation(lag_s: Any) -> Any:
        return np.sqrt(-NOISE_VARIANCE * np.expm1(-2 * leak_per_s * np.maximum(lag_s, 1e-12)))

    gap = 1 + _OVERSHOOT * deviation(time_s[1]) - mean
    score = gap / deviation(time_s)
    if not (score < 6).any():
        return Prediction(time_s[[0, -1]], np.zeros(2))
    first = int(np.argmax(score < 6)) - 1
    last = int(np.argmax(score < -6)) or len(time_s) - 1
    spacing = np.linspace(0, 1, _PASSAGE_POINTS) ** 1.5
    edges = time_s[first] + (time_s[last] - time_s[first]) * spacing
    ends, middles = edges[1:], (edges[1:] + edges[:-1]) / 2
    gap_at_ends = np.interp(ends, time_s, gap)
    lag = np.maximum(ends[:, np.newaxis] - middles, 0)
    expected = np.interp(middles, time_s, gap) * np.exp(-leak_per_s * lag)
    kernel = ndtr((expected - gap_at_ends[:, np.newaxis]) / deviation(lag))
    np.fill_diagonal(kernel, np.maximum(kernel.diagonal(), 1e-3))
    crossed = solve_triangular(kernel, ndtr(-gap_at_ends / deviation(ends)), lower=True)
    responded = np.maximum.accumulate(np.clip(np.cumsum(crossed), 0, 1))
    return Prediction(np.r_[0, edges, time_s[-1]], np.r_[0, 0, responded, responded[-1]])
