"""The burst fraction that the firing rate alone would give.

Any fast train has short intervals: plain Poisson firing passes a BF of 0.3 at about 70 Hz.
"""

import numpy as np

from analysis.focus._bursting import in_bins, ratio
from analysis.focus._settings import STEP_CM
from analysis.focus._sweep import Counts, Floats, quarter_of

# The prediction takes the rate as steady within a bin, and is off by up to this where it is not.
NULL_ACCURACY = 0.005


def bursts_from_rate(own: Counts, width_cm: float, isi_s: tuple[float, float]) -> Floats:
    """The burst spikes expected in each bin, for single cells along the second axis.

    The cell keeps its own share s of intervals up to the burst window's start a, so a refractory
    one and a Poisson one are both fitted. From there its hazard h is constant, and makes up its
    rate λ: h = (1 − s)/(1/λ + a·s/ln(1 − s)), and BF = (1 − s)·(1 − exp(−h·(b − a))).
    """
    spikes, _, dwell_us, classed, early, _ = in_bins(own, width_cm)
    low_s, high_s = isi_s
    # Less the spike itself, or a noisy rate would be high wherever there are spikes to class.
    rate_hz = np.nan_to_num(ratio(np.maximum(spikes - 1, 0), dwell_us / 1e6))
    rate_hz *= _unevenness(own, width_cm)
    share = np.nan_to_num(ratio(early, classed)).clip(1e-9, 1 - 1e-9)
    free = np.maximum(1 + rate_hz * low_s * share / np.log1p(-share), 1e-9)
    hazard_hz = (1 - share) * rate_hz / free
    return np.asarray(classed * (1 - share) * -np.expm1(-hazard_hz * (high_s - low_s)))


def _unevenness(own: Counts, width_cm: float) -> Floats:
    """For each bin, how much the rate that a spike finds in its own trial exceeds the mean rate.

    A cell that answers on some trials only has shorter intervals than its mean rate suggests.
    """
    quarter = quarter_of(len(own.spikes))
    starts = np.flatnonzero(np.diff(quarter, prepend=-1))
    total = Counts(*(np.add.reduceat(row, starts) for row in own))
    gain = ratio(total.company_hz * total.dwell_us / 1e6, total.spikes * (total.spikes - 1))
    return np.asarray(np.fmax(gain, 1.0)[quarter[:: round(width_cm / STEP_CM)]])
