"""Whether the recorded cells respond to the sphere at all. Noise has a maximum too."""

import math
from statistics import NormalDist

import numpy as np

from analysis.focus._bursting import baseline_steps, ratio
from analysis.focus._pool import Pool
from analysis.focus._settings import STEP_CM, FocusSettings
from analysis.focus._sweep import Floats

MIN_TESTED_TRIALS = 5

_RESPONSE_Z = NormalDist().inv_cdf(1 - 5e-5)  # About a dozen two-sided tests, 0.1% in all.
_RESPONSE_SPAN_CM = 0.75


def response(pool: Pool, used: slice, settings: FocusSettings) -> tuple[float, bool]:
    """Whether any nearer stretch differs from the baseline by more than chance would have it.

    Returns the sign of the rate's clearest change, or 0, and whether BF changes.
    """
    split = baseline_steps(pool.condition, settings)
    if pool.trials < MIN_TESTED_TRIALS or not used.start < split < used.stop:
        return 0.0, False
    stretches = max(round((used.stop - split) * STEP_CM / _RESPONSE_SPAN_CM), 1)
    starts = np.append(used.start, np.linspace(split, used.stop, stretches + 1)[:-1]).astype(int)
    spikes, bursts, dwell_us, classed = (
        np.add.reduceat(c[: used.stop], starts) for c in pool.counts[:4]
    )
    # Student's t in place of z, by Wallace's approximation, as few trials give a rough spread.
    freedom = pool.trials - 1
    z = _RESPONSE_Z * (8 * freedom + 3) / (8 * freedom + 1)
    limit = math.sqrt(freedom * math.expm1(z**2 / freedom))
    rate_t = _clearest_change(ratio(spikes, dwell_us))
    # Among a handful of spikes, a BF of exactly 0 or 1 has no spread to test against.
    burst_t = _clearest_change(ratio(bursts, classed)) if bursts[:, 0].min() >= 10 else 0.0
    return math.copysign(abs(rate_t) > limit, rate_t), abs(burst_t) > limit


def _clearest_change(levels: Floats) -> float:
    """The largest difference from the first row, in its own bootstrap standard deviations."""
    changes = levels[1:] - levels[0]
    changes = np.where(np.isnan(changes), np.nan_to_num(changes[:, :1]), changes)
    floor = 1e-3 * np.nan_to_num(np.abs(levels[:, 0])).max() + 1e-300  # For identical trials.
    scores = changes[:, 0] / np.maximum(changes[:, 1:].std(axis=1), floor)
    return float(scores[np.abs(scores).argmax()])
