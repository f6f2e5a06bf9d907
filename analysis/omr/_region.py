"""The curves L(v) that a set of latencies allows, by quasi-likelihood.

It assumes only that the scatter of latencies is in proportion to their mean. With
L = α·(1 + ρ·exp(−γv)), α has a closed form, which leaves a grid over ρ and γ.
"""

from dataclasses import dataclass

import numpy as np

from analysis.omr._latency import Floats, LatencyFit, gamma_grid

_POINTS = 40
MOST_RATIO = 1e3
_LEAST_RATIO = 1e-4
_GAMMA_PRIOR_SD = 1.5
_ZOOMS = 6


@dataclass(frozen=True)
class Region:
    speeds_mm_s: Floats
    """Distinct."""
    counts: Floats
    """How many latencies each speed has."""
    sums_s: Floats
    dispersion: float
    """The square of a latency's coefficient of variation."""
    freedom: float

    def best(self) -> LatencyFit:
        """Few trials let γ run to an end of its range at almost no cost, so a weak prior on ln γ
        draws it to the middle. Its s.d. is a factor of 4.5."""
        curves, deviances = self._searched(0.0, self.dispersion / _GAMMA_PRIOR_SD**2)
        alpha, beta, gamma = curves[deviances.argmin()].tolist()
        least, most = gamma_grid(self.speeds_mm_s, 2)
        inside = (
            2 * _LEAST_RATIO < beta / alpha < MOST_RATIO / 2 and 1.01 * least < gamma < most / 1.01
        )
        return LatencyFit(alpha, beta, gamma, at_limit=not inside)

    def edge(self, confidence: float) -> Floats:
        """(curves, 3): α, β and γ. Over them, any function's range is its profile interval."""
        from scipy.special import stdtrit

        allowed = self.dispersion * stdtrit(self.freedom, (1 + confidence) / 2) ** 2
        curves, deviances = self._searched(allowed)
        inside = deviances <= allowed
        # Scaling a curve by exp(u) adds 2n·(u + exp(−u) − 1) to its deviance. This inverts that.
        root = np.minimum(np.sqrt((allowed - deviances[inside]) / self.counts.sum()), 5)
        scales = (np.exp(r + r**2 / 6 + r**3 / 36) for r in (-root, root))
        return np.vstack([curves[inside] * np.c_[s, s, np.ones_like(s)] for s in scales])

    def _searched(self, allowed: float, prior: float = 0.0) -> tuple[Floats, Floats]:
        """A grid of curves with their deviances, drawn in round those within `allowed`."""
        box = np.log([(_LEAST_RATIO, MOST_RATIO), tuple(gamma_grid(self.speeds_mm_s, 2))])
        middle = box[1].mean()
        for _ in range(_ZOOMS):
            axes = np.linspace(box[:, 0], box[:, 1], _POINTS).T
            ratio, gamma = np.exp(axes)
            decay = np.exp(-np.outer(gamma, self.speeds_mm_s))
            shapes = 1 + ratio[:, np.newaxis, np.newaxis] * decay
            alpha = (1 / shapes) @ self.sums_s / self.counts.sum()
            deviances = 2 * (self.counts.sum() * np.log(alpha) + np.log(shapes) @ self.counts)
            deviances += prior * (axes[1] - middle) ** 2
            deviances -= deviances.min()
            # Some are always kept, as a narrow valley can pass between the points.
            near = np.argwhere(deviances <= max(allowed, np.sort(deviances, axis=None)[12]))
            ends = np.clip([near.min(axis=0) - 1, near.max(axis=0) + 1], 0, _POINTS - 1).T
            if np.ptp(ends, axis=1).min() > 0.7 * _POINTS:
                break
            box = np.take_along_axis(axes, ends, axis=1)
        curves = np.broadcast_arrays(alpha, alpha * ratio[:, np.newaxis], gamma)
        return np.reshape(curves, (3, -1)).T, deviances.ravel()
