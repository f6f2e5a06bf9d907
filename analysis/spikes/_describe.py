"""Every statistic of one cell, from its stretches of recording."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from analysis._settings import Settings
from analysis.spikes._bursts import BURST_ISI_S, is_burst
from analysis.spikes._intervals import ExponentialFit, fit_exponentials, optimal_bin_s
from analysis.spikes._observed import Spans
from analysis.spikes._rescaling import (
    KsTest,
    Rescaled,
    corrected_p,
    deal,
    kernel_rate_hz,
    ks_test,
    rescale,
    share_observed,
)
from analysis.spikes._settings import BurstInterval
from analysis.spikes._stretch import Stretch as Stretch
from analysis.spikes._stretch import clip_statistics, rate_course
from analysis.spikes._trains import (
    Times,
    TrainStatistics,
    intervals_s,
    pooled_statistics,
    serial_correlations,
)

_FEWEST_REPEATS = 3


class TrainSettings(Settings):
    burst_isi_s: BurstInterval = BURST_ISI_S
    """A burst spike follows an interval above the first value and up to the second."""
    dead_time_s: float = Field(0.003, ge=0, le=1)
    """The exponential fits leave out intervals up to this."""
    bin_s: float = Field(0.001, ge=0.0001, le=0.1)
    """Time step of the rescaling."""
    rate_model: Literal["auto", "constant", "smoothed", "population"] = "auto"
    """The rate to rescale by. `auto` is the mean over trials for a condition repeated three times
    or more, and otherwise constant. `smoothed` follows a single train too. `population` is the
    paper's: the mean over the trials of all of an input's cells, which should respond alike."""
    kernel_sd_s: float = Field(0.05, ge=0.001, le=1000)
    """Standard deviation of the Gaussian that smooths the rate. For a single train, make it five
    mean intervals or more: a rate that follows single spikes rejects Poisson trains too."""
    lags: int = Field(10, ge=1, le=200)
    """Serial correlations go up to this lag."""
    seed: int = Field(0, ge=0)
    """For the place of each spike within its time step, and for the surrogates."""


@dataclass(frozen=True)
class Description:
    statistics: TrainStatistics
    isis_s: Times
    bin_s: float | None
    fits: tuple[ExponentialFit, ExponentialFit] | None
    rates_hz: dict[str, Times]  # Each rate that is not constant, in time steps.
    ks: KsTest
    corrected_p_value: float  # NaN for the population's rate, and one smoothed from a lone train.
    correlations: Times
    rescaled_correlations: Times
    correlation_band: Times
    course: list[tuple[float, float, str]]  # Order, rate (Hz) and condition, for drift.
    clips: list[TrainStatistics]  # Of successive 6 s.

    @property
    def poisson_p_value(self) -> float:
        """The one to judge by: corrected, where there is one."""
        return self.ks.p_value if math.isnan(self.corrected_p_value) else self.corrected_p_value


def population_rates_hz(stretches: Sequence[Stretch], settings: TrainSettings) -> dict[str, Times]:
    """The mean rate in each condition over these stretches, whichever cells they are from."""
    conditions = dict.fromkeys(s.condition for s in stretches if s.condition)
    return {c: _rate_hz([s for s in stretches if s.condition == c], settings) for c in conditions}


def _rate_hz(stretches: Sequence[Stretch], settings: TrainSettings) -> Times:
    trains, durations_s = [s.seen_s for s in stretches], [s.duration_s for s in stretches]
    spans = [s.spans for s in stretches]
    return kernel_rate_hz(trains, durations_s, settings.kernel_sd_s, settings.bin_s, spans)


@dataclass(frozen=True)
class _Model:
    """Stretches that share one rate."""

    name: str
    trains: list[Times]
    durations_s: list[float]
    rate_hz: float | Times
    bin_s: float
    observed_s: list[Spans | None]

    def rescaled(self, random: np.random.Generator) -> list[Rescaled]:
        own = zip(self.trains, self.durations_s, self.observed_s, strict=True)
        return [rescale(t, d, self._seen_hz(spans), random, self.bin_s) for t, d, spans in own]

    def _seen_hz(self, spans: Spans | None) -> float | Times:
        """No rescaled time passes in a gap."""
        if spans is None or not isinstance(self.rate_hz, np.ndarray):
            return self.rate_hz
        return self.rate_hz * share_observed(spans, len(self.rate_hz), self.bin_s)

    def surrogate(self, random: np.random.Generator) -> list[Rescaled]:
        """Rescaled Poisson trains that would have given the very same estimate of the rate."""
        if isinstance(self.rate_hz, np.ndarray):
            trains = deal(self.trains, self.durations_s, random, self.observed_s)
        else:
            edges_s = np.cumsum([0.0, *self.durations_s])
            times_s = np.sort(random.uniform(0, edges_s[-1], sum(map(len, self.trains))))
            parts = np.split(times_s, np.searchsorted(times_s, edges_s[1:-1]))
            trains = [part - start_s for part, start_s in zip(parts, edges_s, strict=False)]
        return replace(self, trains=trains).rescaled(random)


def _models(
    stretches: Sequence[Stretch], settings: TrainSettings, given_hz: Mapping[str, Times] | None
) -> list[_Model]:
    groups: dict[str | int, list[Stretch]] = defaultdict(list)
    smoothed = settings.rate_model == "smoothed"
    for number, stretch in enumerate(stretches, 1):
        groups[stretch.condition or (number if smoothed else 0)].append(stretch)
    models = []
    for condition, group in groups.items():
        rate_hz: float | Times
        repeated = isinstance(condition, str) and len(group) >= _FEWEST_REPEATS
        if given_hz and isinstance(condition, str):
            rate_hz = given_hz[condition]
        elif smoothed or (repeated and settings.rate_model == "auto"):
            rate_hz = _rate_hz(group, settings)
        else:
            group[:] = [stretch.closed_up() for stretch in group]
            duration_s = max(sum(s.duration_s for s in group), settings.bin_s)
            rate_hz = sum(len(s.times_s) for s in group) / duration_s
        trains, durations_s = [s.seen_s for s in group], [s.duration_s for s in group]
        name = condition if isinstance(condition, str) else f"part {condition}"
        models.append(
            _Model(name, trains, durations_s, rate_hz, settings.bin_s, [s.spans for s in group])
        )
    return models


def describe(
    stretches: Sequence[Stretch],
    settings: TrainSettings,
    timed: bool = True,
    given_hz: Mapping[str, Times] | None = None,
    fitted: bool = True,
) -> Description:
    """`timed` is false if the stretches only run from the first spike to the last.

    `given_hz` holds the rates of the conditions that are not to be modelled by the cell's own.
    Without `fitted`, the histogram's bins and the exponential fits are left out.
    """
    pieces = [piece for stretch in stretches for piece in stretch.pieces()]
    trains = [piece.times_s for piece in pieces]
    isis_s = intervals_s(trains)
    models, random = _models(stretches, settings, given_hz), np.random.default_rng(settings.seed)
    rescaled = [part for model in models for part in model.rescaled(random)]
    ks, p_value = ks_test(rescaled), math.nan
    varying = [model for model in models if isinstance(model.rate_hz, np.ndarray)]
    if not given_hz and all(len(model.trains) > 1 for model in varying):
        p_value = corrected_p(ks, lambda: [p for m in models for p in m.surrogate(random)])
    before, band = serial_correlations([np.diff(train) for train in trains], settings.lags)
    after, _ = serial_correlations([np.diff(part.times) for part in rescaled], settings.lags)
    duration_s = sum(piece.duration_s for piece in pieces) if timed else None
    statistics = pooled_statistics(trains, duration_s, settings.burst_isi_s)
    if any(stretch.spans is not None for stretch in stretches):
        statistics = replace(
            statistics, burst_fraction=_clear_of_gaps(trains, settings.burst_isi_s)
        )
    return Description(
        statistics,
        isis_s,
        optimal_bin_s(isis_s) if fitted and len(isis_s) > 1 else None,
        fit_exponentials(isis_s, settings.dead_time_s) if fitted else None,
        {model.name: np.asarray(model.rate_hz) for model in varying},
        ks,
        p_value,
        before,
        after,
        band,
        rate_course(stretches),
        clip_statistics(pieces, settings.burst_isi_s) if fitted else [],
    )


def _clear_of_gaps(trains: Sequence[Times], isi_s: tuple[float, float]) -> float:
    """BF without the spikes so early in their piece that the one before may have been missed."""
    bursts = np.concatenate([[], *(is_burst(own, isi_s)[own > isi_s[1]] for own in trains)])
    return float(bursts.mean()) if len(bursts) else math.nan
