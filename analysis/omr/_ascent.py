"""Maximises a likelihood of a few bounded parameters, in few calls of it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from analysis.omr._latency import Floats

_NUDGE = 1e-6
_DAMPINGS = np.array([1e-3, 0.03, 0.3, 3, 30, 1000])[:, np.newaxis, np.newaxis]
_LONGEST_STEP = 1.5
_LEAST_GAIN = 0.01
_MOST_STEPS = 80


def ascend(
    log_likelihoods: Callable[[Floats], Floats], start: ArrayLike, bounds: ArrayLike
) -> tuple[Floats, float]:
    """The best parameters near `start`, and their log likelihood. `bounds` is (parameters, 2).

    `log_likelihoods` takes (sets, parameters), each of about unit scale, and gives (sets, trials).
    The outer product of the trials' gradients stands for the curvature (Berndt, Hall, Hall and
    Hausman), and several dampings of each step are tried in one call.
    """
    low, high = np.asarray(bounds, dtype=float).T
    best = np.clip(start, low, high)
    nudges = np.vstack([np.zeros(len(best)), _NUDGE * np.eye(len(best))])
    for _ in range(_MOST_STEPS):
        values = log_likelihoods(best + nudges)
        scores, height = (values[1:] - values[0]) / _NUDGE, float(values[0].sum())
        slope = scores.sum(axis=1)
        scores[((best <= low) & (slope < 0)) | ((best >= high) & (slope > 0))] = 0
        curvature = scores @ scores.T
        # The floor keeps a parameter that hardly matters from taking the whole step.
        damped = (
            curvature + _DAMPINGS * np.diag(curvature.diagonal() + 1) + 0.01 * np.eye(len(best))
        )
        steps = np.linalg.solve(damped, scores.sum(axis=1))
        tried = np.clip(best + np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP), low, high)
        heights = np.nan_to_num(log_likelihoods(tried).sum(axis=1), nan=-np.inf)
        gain = float(heights.max()) - height
        if gain > 0:
            best, height = tried[heights.argmax()], height + gain
        if gain < _LEAST_GAIN:
            break
    return best, height
