"""Gaussian-process regression of information on position.

The kernel is smooth, so its values between neurons follow by polynomial interpolation from a
small grid of Chebyshev nodes. A step of the sampler then costs the same for any number of
neurons.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from analysis._errors import InputError
from analysis.tectum._mcmc import Diagnostics, Estimate, estimate
from analysis.tectum._metropolis import LOG_LIMIT, sample_few
from analysis.tectum._responses import Floats
from analysis.tectum._settings import BayesSettings

_MAX_NODES = 900
_GRID_POINTS = 41
_PREDICTIONS = 200  # Draws of the hyperparameters that the map is averaged over.


@dataclass(frozen=True)
class InformationMap:
    axes_um: tuple[Floats, Floats]
    mean_bits: Floats  # On the grid of the two axes.
    sd_bits: Floats  # The uncertainty of that mean.
    profiles_bits: tuple[Floats, Floats]  # (draws, points): the mean along each axis.
    parameters: dict[str, Estimate]
    diagnostics: Diagnostics


class Basis:
    """Interpolation over a rectangle of (2, 2): its low corner, then its high one."""

    def __init__(self, extent_um: Floats, length_scale_um: float) -> None:
        self._centre = extent_um.mean(axis=0)
        self._half = np.maximum(np.ptp(extent_um, axis=0) / 2, 1e-3)
        shortest_um = length_scale_um / 19  # 99% of the prior is above this.
        counts = [math.ceil(3 + 3.2 * half / shortest_um) for half in self._half]
        if math.prod(counts) > _MAX_NODES:
            raise InputError(
                f"The neurons span {2 * self._half[0]:.0f} × {2 * self._half[1]:.0f} µm, far more "
                "than the map's prior expects. Check the units, or set bayes.length_scale_um to "
                f"about {8 * self._half.max():.0f}."
            )
        self._nodes = [chebyshev.chebpts1(count) for count in counts]
        self.gaps_um2 = [
            (half * np.subtract.outer(nodes, nodes)) ** 2
            for nodes, half in zip(self._nodes, self._half, strict=True)
        ]

    def weights(self, position_um: Floats) -> Floats:
        """(n, nodes): a smooth function at these positions is this times its node values."""
        first, second = (
            chebyshev.chebvander(x, len(nodes) - 1)
            @ np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
            for x, nodes in zip(
                ((position_um - self._centre) / self._half).T, self._nodes, strict=True
            )
        )
        return np.asarray(first[:, :, None] * second[:, None, :]).reshape(len(first), -1)

    def reduce(self, position_um: Floats, bits: Floats) -> dict[str, Any]:
        """The data in the span of the basis, by QR, and what is left over outside it."""
        weights = self.weights(position_um)
        size = weights.shape[1]
        upper = np.zeros((size + 1, size + 1))
        found = np.linalg.qr(np.column_stack([weights, bits]), mode="r")
        upper[: len(found)] = found
        return {
            "gaps_um2": self.gaps_um2,
            "design": upper[:size, :size],
            "projected": upper[:size, size],
            "left_squares": upper[size, size] ** 2,
            "left_count": float(len(bits) - size),  # If negative, it cancels the rows of zeros.
        }


def _kernel(gaps_um2: list[Floats], alpha: float, rho_um: Floats) -> Floats:
    first, second = (np.exp(-0.5 * gaps / rho_um[d] ** 2) for d, gaps in enumerate(gaps_um2))
    return np.asarray(alpha**2 * np.kron(first, second))


def log_likelihood(data: dict[str, Any], alpha: float, rho_um: Floats, sigma: float) -> float:
    """log N(z | 0, K + σ²I), for the data as `Basis.reduce` gives them."""
    design = data["design"]
    covariance = design @ _kernel(data["gaps_um2"], alpha, rho_um) @ design.T
    covariance.flat[:: len(design) + 1] += sigma**2
    try:
        lower = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return -math.inf
    white = solve_triangular(lower, data["projected"], lower=True, check_finite=False)
    inside = white @ white + 2 * np.log(np.diag(lower)).sum() + len(design) * math.log(math.tau)
    outside = data["left_squares"] / sigma**2 + data["left_count"] * math.log(math.tau * sigma**2)
    return -float(inside + outside) / 2


def _log_posterior(logs: Floats, data: dict[str, Any], length_scale_um: float) -> float:
    """Of the logarithms of α, the two ρ and σ, up to a constant."""
    if np.abs(logs).max() > LOG_LIMIT:
        return -math.inf
    values = np.exp(logs)
    scales = logs[[0, 3]] - values[[0, 3]]
    lengths = -10 * logs[1:3] - length_scale_um / values[1:3]
    return log_likelihood(data, values[0], values[1:3], values[3]) + float((scales + lengths).sum())


def fit_information_map(
    position_um: Floats,
    bits: Floats,
    extent_um: Floats | None = None,
    settings: BayesSettings | None = None,
    seed: int | np.random.Generator = 0,
) -> InformationMap:
    """z ~ N(f(x), σ²), f ~ GP(0, α²·exp(−Σ Δx_d²/2ρ_d²)); α, σ ~ Exp(1); ρ_d ~ InvGamma(10, 1000).

    `position_um` is (neurons, 2). `extent_um`, the low and the high corner of the map, must
    hold them all.
    """
    settings, random = settings or BayesSettings(), np.random.default_rng(seed)
    if extent_um is None:
        extent_um = np.array([position_um.min(axis=0), position_um.max(axis=0)])
    basis = Basis(extent_um, settings.length_scale_um)
    data = basis.reduce(position_um, bits)
    length_um = settings.length_scale_um
    start = np.log([np.abs(bits).mean() + 0.01, length_um / 9, length_um / 9, bits.std() + 0.01])
    logs, diagnostics = sample_few(
        lambda point: _log_posterior(point, data, length_um), start, settings, random
    )
    values = np.exp(logs)
    draws = {"alpha": values[:, 0], "rho_um": values[:, 1:3], "sigma": values[:, 3]}

    design, size = data["design"], len(data["design"])
    means, covariance, samples = [], np.zeros((size, size)), []
    for k in np.linspace(0, len(draws["alpha"]) - 1, _PREDICTIONS).astype(int):
        prior = _kernel(basis.gaps_um2, draws["alpha"][k], draws["rho_um"][k])
        cross = design @ prior
        factor = cho_factor(cross @ design.T + draws["sigma"][k] ** 2 * np.eye(size))
        means.append(cross.T @ cho_solve(factor, data["projected"]))
        posterior = prior - cross.T @ cho_solve(factor, cross)
        covariance += posterior / _PREDICTIONS
        samples.append(
            random.multivariate_normal(means[-1], posterior, check_valid="ignore", method="eigh")
        )
    covariance += np.cov(np.array(means).T)

    first, second = np.linspace(extent_um[0], extent_um[1], _GRID_POINTS).T
    grid = basis.weights(np.stack(np.meshgrid(first, second, indexing="ij"), -1).reshape(-1, 2))
    shape = (_GRID_POINTS, _GRID_POINTS)
    surfaces = (np.array(samples) @ grid.T).reshape(-1, *shape)
    return InformationMap(
        axes_um=(first, second),
        mean_bits=(grid @ np.mean(means, axis=0)).reshape(shape),
        sd_bits=np.sqrt(np.maximum((grid @ covariance * grid).sum(axis=1), 0)).reshape(shape),
        profiles_bits=(surfaces.mean(axis=2), surfaces.mean(axis=1)),
        parameters={
            "alpha_bits": estimate(draws["alpha"]),
            "rho_anterior_posterior_um": estimate(draws["rho_um"][:, 0]),
            "rho_medial_lateral_um": estimate(draws["rho_um"][:, 1]),
            "sigma_bits": estimate(draws["sigma"]),
        },
        diagnostics=diagnostics,
    )
