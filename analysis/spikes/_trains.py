"""Statistics of one cell's spike train."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.spikes._bursts import BURST_ISI_S, is_burst

Times = NDArray[np.float64]


@dataclass(frozen=True)
class TrainStatistics:
    """What cannot be known from too few spikes is NaN."""

    spikes: int
    rate_hz: float
    cv: float
    burst_fraction: float


def intervals_s(stretches: Sequence[Times]) -> Times:
    """The ISIs within each unbroken stretch of recording, and none across a break."""
    return np.concatenate([np.empty(0), *map(np.diff, stretches)])


def coefficient_of_variation(isis_s: Times) -> float:
    """sd(ISI)/mean(ISI), with the standard deviation over n."""
    return float(isis_s.std() / isis_s.mean()) if len(isis_s) > 1 and isis_s.any() else math.nan


def pooled_statistics(
    stretches: Sequence[Times], duration_s: float | None, isi_s: tuple[float, float] = BURST_ISI_S
) -> TrainStatistics:
    """`train_statistics` over several stretches of one cell, which last `duration_s` in all."""
    isis_s, spikes = intervals_s(stretches), sum(map(len, stretches))
    count, time_s = (
        (len(isis_s), float(isis_s.sum())) if duration_s is None else (spikes, duration_s)
    )
    bursts = sum(int(is_burst(stretch, isi_s).sum()) for stretch in stretches)
    return TrainStatistics(
        spikes,
        count / time_s if time_s > 0 else math.nan,
        coefficient_of_variation(isis_s),
        bursts / spikes if spikes else math.nan,
    )


def train_statistics(
    times_s: ArrayLike, duration_s: float | None = None, isi_s: tuple[float, float] = BURST_ISI_S
) -> TrainStatistics:
    """Rate, CV and burst fraction. Without the recording's duration, the rate is 1/mean(ISI)."""
    return pooled_statistics([np.sort(np.asarray(times_s, np.float64))], duration_s, isi_s)


def serial_correlations(sequences: Sequence[Times], lags: int = 10) -> tuple[Times, Times]:
    """Pearson's correlation of each interval with the k-th after it, for k = 1 to `lags`.

    Pairs are pooled over the sequences and never span two. Returns the correlations and the
    half-width, 1.96/√pairs, of the band that holds 95% of those of independent intervals.
    """
    values = np.concatenate([np.empty(0), *sequences])
    owner = np.repeat(np.arange(len(sequences)), [len(sequence) for sequence in sequences])
    correlations, band = np.full(lags, np.nan), np.full(lags, np.nan)
    for lag in range(1, lags + 1):
        paired = owner[:-lag] == owner[lag:]
        earlier, later = values[:-lag][paired], values[lag:][paired]
        if len(earlier) > 2 and min(earlier.std(), later.std()) > 1e-9 * earlier.mean():
            correlations[lag - 1] = np.corrcoef(earlier, later)[0, 1]
            band[lag - 1] = 1.96 / math.sqrt(len(earlier))
    return correlations, band
