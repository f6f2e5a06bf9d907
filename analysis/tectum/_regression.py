"""The hierarchical regression of a subtype's information on its anterior-posterior bias."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from analysis.tectum._mcmc import Diagnostics, Estimate, estimate
from analysis.tectum._metropolis import LOG_LIMIT, sample_few
from analysis.tectum._responses import Floats, Integers
from analysis.tectum._settings import BayesSettings


@dataclass(frozen=True)
class Regression:
    intercept_bits: Estimate
    slope_bits: Estimate  # Per unit of bias.
    fish_slope_bits: dict[str, Estimate]
    fish_lines: dict[str, Floats]  # Draws of (intercept, slope).
    diagnostics: Diagnostics


_COMMON_MEAN, _COMMON_SD = np.array([1.0, 0.0]), 5.0


class _Lines:
    """Given the spreads, the coefficients are Gaussian, so they are integrated out for sampling.

    The coefficients are the common line, each fish's departure from it, and each subtype's offset.
    A point holds the correlation's inverse tanh, then the logarithms of σ, of the s.d. of the
    fish's intercepts and slopes, and of that of the subtypes if there are any.
    """

    def __init__(self, bias: Floats, bits: Floats, fish: Floats, subtype: Floats) -> None:
        line = np.column_stack([np.ones_like(bias), bias])
        own = (fish[:, :, None] * line[:, None]).reshape(len(bias), -1)
        design, self._left = np.column_stack([line, own, subtype]), bits - line @ _COMMON_MEAN
        self._gram, self._pull = design.T @ design, design.T @ self._left
        self._intercepts = 2 + 2 * np.arange(fish.shape[1])

    def _given(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Roots of the prior covariance and of the whitened precision, and the whitened mean."""
        correlation, (sigma, intercept_sd, slope_sd) = math.tanh(point[0]), np.exp(point[1:4])
        root, at = math.exp(point[-1]) * np.eye(len(self._gram)), self._intercepts
        root[[0, 1], [0, 1]], root[at, at] = _COMMON_SD, intercept_sd
        root[at + 1, at], root[at + 1, at + 1] = (
            slope_sd * correlation,
            slope_sd / math.cosh(point[0]),
        )
        lower = np.linalg.cholesky(np.eye(len(root)) + root.T @ self._gram @ root / sigma**2)
        return root, lower, solve_triangular(lower, root.T @ self._pull / sigma**2, lower=True)

    def log_posterior(self, point: Floats) -> float:
        if np.abs(point).max() > LOG_LIMIT:
            return -math.inf
        try:
            _, lower, white = self._given(point)
        except np.linalg.LinAlgError:
            return -math.inf
        squares = self._left @ self._left * math.exp(-2 * point[1]) - white @ white
        likelihood = -squares / 2 - len(self._left) * point[1] - np.log(np.diag(lower)).sum()
        prior = (point[1:] - 2 * np.exp(point[1:])).sum() - 2 * math.log(math.cosh(point[0]))
        return float(likelihood + prior)

    def draw(self, point: Floats, random: np.random.Generator) -> Floats:
        """(1 + fish, 2): the common line, then each fish's."""
        root, lower, white = self._given(point)
        found = root @ solve_triangular(lower.T, white + random.standard_normal(len(white)))
        lines = found[: 2 + 2 * len(self._intercepts)].reshape(-1, 2)
        lines[0] += _COMMON_MEAN
        lines[1:] += lines[0]
        return np.asarray(lines)


def _indicators(labels: ArrayLike) -> tuple[list[str], Floats]:
    index: Integers
    names, index = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    return names.tolist(), np.eye(len(names))[index]


def fit_regression(
    bias: ArrayLike,
    bits: ArrayLike,
    fish: ArrayLike,
    subtype: ArrayLike | None = None,
    settings: BayesSettings | None = None,
    seed: int | np.random.Generator = 0,
) -> Regression:
    """M = (β0 + β0j) + (β1 + β1j)·B + N(0, σ), with a point for each subtype of each fish j.

    β0 ~ N(1, 5), β1 ~ N(0, 5); σ and the s.d. of β0j and β1j ~ Exp(2); their correlation
    ~ LKJ(1). With `subtype`, each subtype also has an offset, with s.d. ~ Exp(2), that all fish
    share, so that nine fish with the same subtype do not count as nine independent points.
    """
    names, by_fish = _indicators(fish)
    x, y = np.asarray(bias, dtype=float), np.asarray(bits, dtype=float)
    model = _Lines(x, y, by_fish, by_fish[:, :0] if subtype is None else _indicators(subtype)[1])
    random = np.random.default_rng(seed)
    start = np.append(0.0, np.full(3 if subtype is None else 4, math.log(y.std() / 2 + 0.01)))
    points, diagnostics = sample_few(
        model.log_posterior, start, settings or BayesSettings(), random, thin=3
    )
    common, *each = np.stack([model.draw(point, random) for point in points], axis=1)
    lines = dict(zip(names, each, strict=True))
    return Regression(
        intercept_bits=estimate(common[:, 0]),
        slope_bits=estimate(common[:, 1]),
        fish_slope_bits={name: estimate(line[:, 1]) for name, line in lines.items()},
        fish_lines=lines,
        diagnostics=diagnostics,
    )
