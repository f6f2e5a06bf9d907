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
    levels, level = np.unique(speeds[usable], return_inverse=True)
    if len(levels) < 3:
        return None
    sums = np.bincount(level, latencies[usable])[np.newaxis]
    counts = np.bincount(level).astype(float)[np.newaxis]
    grid = limits = gamma_grid(levels)
    for _ in range(4):
        alpha, beta, best = (value[0] for value in _best_on_grid(levels, sums, counts, grid))
        gamma = float(grid[best])
        grid = np.geomspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 41)
    at_limit = (
        alpha <= _LEAST_ALPHA_S
        or beta == 0
        or any(math.isclose(gamma, end, rel_tol=1e-3) for end in limits[[0, -1]])
    )
    return LatencyFit(float(alpha), float(beta), gamma, bool(at_limit))


def fit_many(speeds_mm_s: Floats, sums_s: Floats, counts: Floats, points: int) -> Floats:
    """(fits, 3) rows of α, β, γ for many resamples at once, with γ one of `points` values.

    `sums_s` and `counts` are (fits, speeds): the total latency and the number of responses at each
    of the distinct speeds.
    """
    grid = gamma_grid(speeds_mm_s, points)
    alpha, beta, best = _best_on_grid(speeds_mm_s, sums_s, counts, grid)
    return np.column_stack([alpha, beta, grid[best]])


def gamma_grid(speeds: Floats, points: int = 160) -> Floats:
    moving = speeds[speeds > 0]
    return np.geomspace(_SLOWEST_DECAY / moving.max(), _FASTEST_DECAY / moving.min(), points)


def _best_on_grid(
    speeds: Floats, sums: Floats, counts: Floats, gammas: Floats
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """For a given γ the fit is linear in α and β, so each grid point has a closed form."""
    x = np.exp(-np.outer(speeds, gammas))
    n = np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    sy = sums.sum(axis=1, keepdims=True)
    sx, sxx, sxy = counts @ x, np.maximum(counts @ x**2, 1e-300), sums @ x
    spread = sxx - sx**2 / n
    beta = np.divide(sxy - sx * sy / n, spread, out=np.zeros_like(sx), where=spread > 1e-9 * sxx)
    beta = np.maximum(beta, 0.0)
    alpha = (sy - beta * sx) / n
    low = alpha < _LEAST_ALPHA_S
    alpha[low] = _LEAST_ALPHA_S
    beta[low] = np.maximum((sxy - _LEAST_ALPHA_S * sx)[low] / sxx[low], 0.0)
    cost = alpha * (alpha * n + 2 * beta * sx - 2 * sy) + beta * (beta * sxx - 2 * sxy)
    best = cost.argmin(axis=1)
    rows = np.arange(len(best))
    return alpha[rows, best], beta[rows, best], best
