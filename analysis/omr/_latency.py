"""Latency to swim as a function of grating speed, L(v), and its least-squares fit."""

import math
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]

# The population fit of Portugues et al. (2015), Eq. 2.
ALPHA_S = 1.579
BETA_S = 2.922
GAMMA_S_MM = 0.296

# Sparse data let γ run to 0 or to infinity at no cost in the residuals, so it is searched between
# these multiples of 1 / (fastest speed) and 1 / (slowest moving speed).
_SLOWEST_DECAY = 0.3
_FASTEST_DECAY = 3.0
_LEAST_ALPHA_S = 1e-3
_GRID_POINTS = 160


@overload
def mean_latency_s(
    speed_mm_s: float, alpha: float = ..., beta: float = ..., gamma: float = ...
) -> float: ...
@overload
def mean_latency_s(
    speed_mm_s: Floats, alpha: float = ..., beta: float = ..., gamma: float = ...
) -> Floats: ...
def mean_latency_s(
    speed_mm_s: float | Floats,
    alpha: float = ALPHA_S,
    beta: float = BETA_S,
    gamma: float = GAMMA_S_MM,
) -> float | Floats:
    """L(v) = α + β·exp(−γv), with α and β in s and γ in s/mm. A number or an array."""
    latency = alpha + beta * np.exp(-gamma * np.asarray(speed_mm_s, dtype=float))
    return latency if latency.ndim else float(latency)


@dataclass(frozen=True)
class LatencyFit:
    """The parameters of L(v). Call it with speeds in mm/s for latencies in s."""

    alpha: float = ALPHA_S
    beta: float = BETA_S
    gamma: float = GAMMA_S_MM
    at_limit: bool = False
    """The data do not pin the curve down: a parameter lies at an end of its allowed range."""

    def __call__(self, speed_mm_s: ArrayLike) -> Floats:
        speeds = np.asarray(speed_mm_s, dtype=float)
        return np.asarray(mean_latency_s(speeds, self.alpha, self.beta, self.gamma))


def integrated_rate(
    time_s: Floats, v0_mm_s: Floats, accel_mm_s2: Floats, alpha: Any, beta: Any, gamma: Any
) -> tuple[Floats, Floats]:
    """The rate 1/L(v0 + a·t), and its integral from 0: t/α + ln(L(v(t))/L(v0)) / (αγa).

    All arguments broadcast. The speed must not fall below zero within `time_s`.
    """
    first = mean_latency_s(v0_mm_s, alpha, beta, gamma)
    last = mean_latency_s(v0_mm_s + accel_mm_s2 * time_s, alpha, beta, gamma)
    steady = np.abs(accel_mm_s2) < 1e-6
    ramped = time_s + np.log(last / first) / (gamma * np.where(steady, 1.0, accel_mm_s2))
    return 1 / last, np.where(steady, time_s / first, ramped / alpha)


def fit_latency(speeds_mm_s: ArrayLike, latencies_s: ArrayLike) -> LatencyFit | None:
    """The global least-squares fit of L(v) with α > 0 and β ≥ 0. It needs no starting guess.

    Pairs with a NaN or None (no response) and backward speeds are left out. The result is None
    until three different speeds have a response.
    """
    speeds = np.asarray(speeds_mm_s, dtype=float)
    latencies = np.asarray(latencies_s, dtype=float)
    usable = np.isfinite(speeds) & np.isfinite(latencies) & (speeds >= 0)
    return fit_weighted(speeds, latencies, usable * 1.0)


def fit_weighted(speeds_mm_s: Floats, latencies_s: Floats, weights: Floats) -> LatencyFit | None:
    """As `fit_latency`, over the pairs whose weight is above 0."""
    used = weights > 0
    levels, level = np.unique(speeds_mm_s[used], return_inverse=True)
    if len(levels) < 3:
        return None
    sums = np.bincount(level, weights[used] * latencies_s[used]).astype(float)[np.newaxis]
    counts = np.bincount(level, weights[used]).astype(float)[np.newaxis]
    alpha, beta, gamma = fit_many(levels, sums, counts)[0].tolist()
    at_limit = (
        alpha <= _LEAST_ALPHA_S
        or beta == 0
        or any(math.isclose(gamma, end, rel_tol=1e-3) for end in gamma_grid(levels, 2))
    )
    return LatencyFit(alpha, beta, gamma, at_limit)


def fit_many(speeds_mm_s: Floats, sums_s: Floats, counts: Floats) -> Floats:
    """(fits, 3) rows of α, β, γ for many sets of data at once.

    `sums_s` and `counts` are (fits, speeds): the total latency and the number of responses at each
    of the distinct speeds. A grid finds the valley in γ, and parabolas find its floor.
    """
    n = np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    sy = sums_s.sum(axis=1, keepdims=True)

    def at(logs: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.exp(-np.exp(logs) * speeds_mm_s)
        moments = (counts * x, counts * x**2, sums_s * x)
        return _linear_fit(n, sy, *(moment.sum(axis=1, keepdims=True) for moment in moments))

    grid = np.log(gamma_grid(speeds_mm_s, _GRID_POINTS))
    x = np.exp(-np.outer(speeds_mm_s, np.exp(grid)))
    costs = _linear_fit(n, sy, counts @ x, counts @ x**2, sums_s @ x)[2]
    logs = grid[costs.argmin(axis=1, keepdims=True)]
    for step in (grid[1] - grid[0]) * np.array([1, 0.05]):
        below, middle, above = (at(logs + side * step)[2] for side in (-1, 0, 1))
        bend = below - 2 * middle + above
        curved = bend > 1e-13 * np.abs(middle)  # On flat ground only rounding errors would steer.
        shift = np.divide(below - above, 2 * bend, out=np.zeros_like(bend), where=curved)
        logs = np.clip(logs + step * np.clip(shift, -1, 1), grid[0], grid[-1])
    return np.hstack([*at(logs)[:2], np.exp(logs)])


def gamma_grid(speeds: Floats, points: int) -> Floats:
    moving = speeds[speeds > 0]
    return np.geomspace(_SLOWEST_DECAY / moving.max(), _FASTEST_DECAY / moving.min(), points)


def _linear_fit(
    n: Floats, sy: Floats, sx: Floats, sxx: Floats, sxy: Floats
) -> tuple[Floats, Floats, Floats]:
    """α, β and the squared error, less a constant, from sums of latencies y and x = exp(−γv)."""
    sxx = np.maximum(sxx, 1e-300)
    spread = sxx - sx**2 / n
    beta = np.divide(sxy - sx * sy / n, spread, out=np.zeros_like(sx), where=spread > 1e-9 * sxx)
    beta = np.maximum(beta, 0.0)
    alpha = (sy - beta * sx) / n
    low = alpha < _LEAST_ALPHA_S
    alpha[low] = _LEAST_ALPHA_S
    beta[low] = np.maximum((sxy - _LEAST_ALPHA_S * sx)[low] / sxx[low], 0.0)
    cost = alpha * (alpha * n + 2 * beta * sx - 2 * sy) + beta * (beta * sxx - 2 * sxy)
    return alpha, beta, cost
