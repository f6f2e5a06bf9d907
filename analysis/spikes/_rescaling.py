"""Firing rate against time, and the test of a spike train against that rate alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis._errors import InputError
from analysis.spikes._observed import Spans, span_of, time_observed_s
from analysis.spikes._trains import Times

_MOST_BINS = 20_000_000
_FEWEST = 10
_MOST_SURROGATES = 199


@dataclass(frozen=True)
class Rescaled:
    """One stretch of recording, in the time in which the model fires at unit rate."""

    times: Times
    length: float


@dataclass(frozen=True)
class KsTest:
    """Rescaled intervals τ against the unit exponential. Under ten of them give NaN."""

    z: Times  # 1 − exp(−τ), sorted; uniform if the model is right.
    statistic: float
    p_value: float

    @property
    def expected(self) -> Times:
        return (np.arange(len(self.z)) + 0.5) / len(self.z)

    @property
    def band(self) -> float:
        """Half the width of the 95% band about the diagonal."""
        return 1.36 / math.sqrt(len(self.z))


def kernel_rate_hz(
    trains: Sequence[Times],
    durations_s: Sequence[float],
    sd_s: float,
    bin_s: float = 0.001,
    observed_s: Sequence[Spans | None] = (),
) -> Times:
    """The mean rate over trials in bins from time 0, through a Gaussian kernel.

    Spikes and time observed are smoothed alike, so the rate does not sag at the ends or where
    only the longer trials reach, or in the gaps between each trial's `observed_s`.
    """
    from scipy.signal import fftconvolve

    if max(durations_s) / bin_s > _MOST_BINS:
        raise InputError(
            f"A rate over {max(durations_s):g} s in bins of {bin_s:g} s is over the limit of "
            f"{_MOST_BINS:,} bins. Check that the times are in seconds, or lengthen the bins."
        )
    sizes = [_bins(duration_s, bin_s) for duration_s in durations_s]
    places = [_places(train, size, bin_s) for train, size in zip(trains, sizes, strict=True)]
    counts = np.bincount(np.concatenate(places), minlength=max(sizes))
    observed = len(sizes) - np.cumsum(np.bincount(sizes), dtype=np.float64)[:-1]
    for size, spans in zip(sizes, observed_s, strict=False):
        if spans is not None:
            observed[:size] -= 1 - share_observed(spans, size, bin_s)
    reach = min(math.ceil(5 * sd_s / bin_s), max(sizes))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * bin_s / sd_s) ** 2)
    spikes, bins = (fftconvolve(values, kernel, mode="same") for values in (counts, observed))
    return np.asarray(np.maximum(spikes, 0) / (np.maximum(bins, 1e-6) * bin_s))


def share_observed(spans: Spans, size: int, bin_s: float) -> Times:
    """Of each of so many bins from time 0."""
    return np.diff(time_observed_s(spans, np.arange(size + 1, dtype=np.float64) * bin_s)) / bin_s


def rescale(
    times_s: ArrayLike,
    duration_s: float,
    rate_hz: float | Times,
    random: np.random.Generator,
    bin_s: float = 0.001,
) -> Rescaled:
    """Discrete-time rescaling, with the analytic correction of Haslinger, Pipa and Brown (2010).

    `rate_hz` is constant, or given for each bin from time 0. A bin holds a spike with the
    probability p = 1 − exp(−q), where q = rate·bin. An empty bin adds q to the rescaled time, and
    a bin with a spike adds −log(1 − r·p), with r uniform. Two spikes in one bin count as one.
    """
    size = _bins(duration_s, bin_s)
    held = np.unique(_places(np.asarray(times_s, np.float64), size, bin_s))
    if isinstance(rate_hz, np.ndarray):
        q = rate_hz[:size] * bin_s
        total = np.cumsum(q)
        own, through, length = q[held], total[held], float(total[-1])
    else:
        own = np.full(len(held), rate_hz * bin_s)
        through, length = np.asarray((held + 1) * own, np.float64), size * rate_hz * bin_s
    unused = np.cumsum(own + np.log1p(random.random(len(held)) * np.expm1(-own)))
    return Rescaled(through - unused, length - float(unused[-1:].sum()))


def ks_test(stretches: Sequence[Rescaled]) -> KsTest:
    """The stretches are joined end to end in rescaled time.

    Dropping the interval that each trial's end cuts short would leave too few long ones, and
    reject true Poisson trains once there are many short trials.
    """
    from scipy.stats import kstwo

    z = _uniform(stretches)
    if len(z) < _FEWEST:
        return KsTest(z, math.nan, math.nan)
    return KsTest(z, _distance(z), float(kstwo.sf(_distance(z), len(z))))


def corrected_p(test: KsTest, surrogate: Callable[[], Sequence[Rescaled]]) -> float:
    """The p-value where the rate was fitted to the same spikes, which makes the plain one too high.

    It is the distance's rank among those of Poisson surrogates, drawn until ten are as large
    (Besag and Clifford's rule). Below their reach, the plain p-value is an upper bound.
    """
    if not test.p_value > 1e-4:
        return test.p_value
    larger = 0
    for drawn in range(1, _MOST_SURROGATES + 1):
        larger += _distance(_uniform(surrogate())) >= test.statistic
        if larger == 10:
            return larger / drawn
    rank = (larger + 1) / (_MOST_SURROGATES + 1)
    return rank if larger else min(rank, test.p_value)


def deal(
    trains: Sequence[Times],
    durations_s: Sequence[float],
    random: np.random.Generator,
    observed_s: Sequence[Spans | None] = (),
) -> list[Times]:
    """Gives each spike to any one of the trials that were being observed at its time.

    That keeps the mean rate, and for Poisson trials it is as likely as what was recorded.
    """
    times_s, order = np.concatenate(trains), np.argsort(durations_s)
    ended = np.searchsorted(np.asarray(durations_s)[order], times_s)
    gapped = [(trial, spans) for trial, spans in enumerate(observed_s) if spans is not None]
    owners, left = np.zeros(len(times_s), np.intp), np.arange(len(times_s))
    while len(left):  # A spike's own trial will do, so each finds one.
        owners[left] = order[random.integers(np.minimum(ended[left], len(order) - 1), len(order))]
        unseen = np.zeros(len(left), bool)
        for trial, spans in gapped:
            own = np.flatnonzero(owners[left] == trial)
            unseen[own] = span_of(spans, times_s[left[own]]) < 0
        left = left[unseen]
    ends = np.cumsum(np.bincount(owners, minlength=len(order)))
    return np.split(times_s[np.lexsort((times_s, owners))], ends[:-1])


def _uniform(stretches: Sequence[Rescaled]) -> Times:
    starts = np.cumsum([0.0, *(stretch.length for stretch in stretches)])
    times = [start + stretch.times for start, stretch in zip(starts, stretches, strict=False)]
    return np.sort(-np.expm1(-np.diff(np.concatenate([[0.0], *times]))))


def _distance(z: Times) -> float:
    return float(np.abs(len(z) * z - np.arange(len(z)) - 0.5).max() + 0.5) / len(z)


def _bins(duration_s: float, bin_s: float) -> int:
    return max(1, math.ceil(duration_s / bin_s - 1e-6))


def _places(times_s: Times, size: int, bin_s: float) -> np.typing.NDArray[np.int64]:
    return np.clip(np.floor(times_s / bin_s + 1e-6), 0, size - 1).astype(np.int64)
