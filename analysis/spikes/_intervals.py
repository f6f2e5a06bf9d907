"""The distribution of inter-spike intervals: its histogram and its exponential fits."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.spikes._trains import Times

_FINEST_BIN_S = 0.0005  # Finer bins would resolve the sampling grid, which the cost then favours.
_MOST_BINS = 1000
_SHIFTS = 10
_FEWEST = 10
_FASTEST_S = 0.0002  # Without a floor, one component could collapse onto a single interval.


def optimal_bin_s(isis_s: Times) -> float:
    """The width Δ that minimises (2·mean − variance)/Δ² of the bins' counts.

    This is the cost of Shimazaki and Shinomoto (2007), averaged over shifts of the bins' origin.
    """
    ordered = np.sort(isis_s)
    span_s = float(ordered[-1] - ordered[0])
    most = min(_MOST_BINS, int(span_s / _FINEST_BIN_S))
    if most < 2:
        return max(span_s, _FINEST_BIN_S)

    def cost(bins: int) -> float:
        width_s = span_s / bins
        edges = np.arange(bins + 2) - (np.arange(_SHIFTS)[:, None] + 0.5) / _SHIFTS
        counts = np.diff(np.searchsorted(ordered, ordered[0] + width_s * edges))
        # In sums, so that the shifted bins may overhang the data: Σ(2k − k²)/Δ over the span.
        return float(np.mean(np.sum(2 * counts - counts.astype(np.float64) ** 2, axis=1))) / width_s

    return span_s / int(min(np.unique(np.geomspace(2, most, 150).round().astype(int)), key=cost))


@dataclass(frozen=True)
class ExponentialFit:
    """p(t) = Σ wᵢ/τᵢ·exp(−(t − d)/τᵢ) for intervals t above the dead time d. Fastest first."""

    weights: tuple[float, ...]
    taus_s: tuple[float, ...]
    dead_time_s: float
    intervals: int
    log_likelihood: float

    @property
    def bic(self) -> float:
        """The Bayesian information criterion; lower is better."""
        return (2 * len(self.taus_s) - 1) * math.log(self.intervals) - 2 * self.log_likelihood

    def density(self, isis_s: Times) -> Times:
        late_s, taus_s = isis_s[:, None] - self.dead_time_s, np.array(self.taus_s)
        each = self.weights / taus_s * np.exp(-np.maximum(late_s, 0) / taus_s)
        return np.where(isis_s >= self.dead_time_s, each.sum(axis=1), 0.0)


def fit_exponentials(
    isis_s: Times, dead_time_s: float = 0.003
) -> tuple[ExponentialFit, ExponentialFit] | None:
    """The maximum-likelihood fits of one exponential and of two. None under ten intervals."""
    from scipy.optimize import minimize

    late_s = isis_s[isis_s > dead_time_s + 1e-9] - dead_time_s
    if len(late_s) < _FEWEST:
        return None
    count, mean_s = len(late_s), max(float(late_s.mean()), _FASTEST_S)
    single = -count * math.log(mean_s) - float(late_s.sum()) / mean_s

    def cost(x: Times) -> tuple[float, Times]:
        """Per interval, with its gradient. x is the first weight's logit and each log τ."""
        log_weights = -np.logaddexp(0, [-x[0], x[0]])
        scaled = np.exp(-x[1:, None]) * late_s
        each = (log_weights - x[1:])[:, None] - scaled
        total = np.logaddexp(each[0], each[1])
        share = np.exp(each - total)
        by_weight = share[0].mean() - math.exp(log_weights[0])
        return -total.mean(), -np.array([by_weight, *(share * (scaled - 1)).mean(axis=1)])

    log_tau = (math.log(_FASTEST_S), math.log(10 * max(late_s.max(), _FASTEST_S)))
    starts = [
        (logit, max(math.log(mean_s * fast), log_tau[0]), math.log(mean_s * slow))
        for logit, fast, slow in ((-1.0, 0.05, 1.3), (1.0, 0.5, 2.5))
    ]
    bounds = [(-12, 12), log_tau, log_tau]
    fits = (minimize(cost, x, jac=True, method="L-BFGS-B", bounds=bounds) for x in starts)
    best = min(fits, key=lambda fit: fit.fun)
    weight = 1 / (1 + math.exp(-best.x[0]))
    taus_s, weights = zip(
        *sorted(zip(np.exp(best.x[1:]).tolist(), (weight, 1 - weight), strict=True)), strict=True
    )
    return (
        ExponentialFit((1.0,), (mean_s,), dead_time_s, count, single),
        ExponentialFit(weights, taus_s, dead_time_s, count, -float(best.fun) * count),
    )
