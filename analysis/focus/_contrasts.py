"""Whether the focus differs between conditions, and whether it is shown to be the same.

The focal point compared is the one by distance, since smoothing in time moves the other with speed.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from analysis import _stats
from analysis.focus import _bursting
from analysis.focus._peaks import Extent
from analysis.focus._population import Population
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._spread import Replicates, pseudovalues
from analysis.focus._sweep import Condition, Counts, Floats

Measure = Callable[[Counts, FocusResult, FocusSettings], Floats]


def by_distance_cm(counts: Counts, result: FocusResult, settings: FocusSettings) -> Floats:
    """The focal point of each column of counts, or NaN."""
    if result.by_distance.distance_cm is None:
        return np.full(counts.spikes.shape[1], np.nan)
    # Steps that the whole pool observed, as a subset of its cells may have left some out.
    seen = np.isfinite(result.rate_hz) & (counts.dwell_us[:, 0] > 0)
    extent = Extent.of(result.condition, seen, settings)
    return extent.by_distance_cm(extent.raw_rate_hz(counts), result.response_sign)


def burst_onset_cm(counts: Counts, result: FocusResult, settings: FocusSettings) -> Floats:
    """Where the BF of each column of counts passes the threshold, or NaN."""
    if result.burst_interval_cm is None:
        return np.full(counts.spikes.shape[1], np.nan)
    fractions = _bursting.burst_fraction(counts, settings.bin_cm)
    return _bursting.onsets_cm(fractions, result.burst_edges_cm, result.condition, settings)


MEASURES: dict[str, Measure] = {
    "focal_point_by_distance_cm": by_distance_cm,
    "burst_onset_cm": burst_onset_cm,
}


@dataclass(frozen=True)
class ConditionContrast:
    measure: str
    conditions: tuple[Condition, Condition]
    found: _stats.Contrast
    replicate: str
    p_holm: float  # Over all pairs of conditions, for this measure.
    margin_cm: float
    confidence: float

    @property
    def verdict(self) -> str:
        """No difference found is not equivalence, which has its own test."""
        level, difference = 1 - self.confidence, self.found.difference
        if difference.p_equivalent(self.margin_cm) <= level:
            return "equivalent"
        return "different" if self.p_holm <= level else "undecided"

    @property
    def basis(self) -> str:
        if self.replicate == "cell":
            return self.found.basis("cell")
        return "over trials, so it describes the recorded cells alone"

    def summary(self) -> dict[str, Any]:
        difference = self.found.difference
        return {
            "measure": self.measure,
            "conditions": [condition.label for condition in self.conditions],
            "difference": float(difference.value),
            "ci": [float(end) for end in difference.interval(self.confidence)],
            "p": float(difference.p()),
            "p_holm": self.p_holm,
            "margin_cm": self.margin_cm,
            "p_equivalent": float(difference.p_equivalent(self.margin_cm)),
            "equivalent_within_cm": float(difference.equivalent_within(1 - self.confidence)),
            "verdict": self.verdict,
            "replicate": self.replicate,
            "n": list(self.found.n),
            "paired": self.found.paired,
        }


def condition_contrasts(population: Population, margin_cm: float) -> list[ConditionContrast]:
    """Each pair of conditions that differ in one respect, or the only pair there is."""
    results, settings = population.results(), population.settings
    pairs = [
        pair
        for pair in itertools.combinations(results, 2)
        if len(results) == 2 or _differences(pair[0].condition, pair[1].condition) == 1
    ]
    contrasts = []
    for name, measure in MEASURES.items():
        found = [(pair, *own) for pair in pairs if (own := _compare(population, pair, measure))]
        p_holm = _stats.holm([own.difference.p() for _, own, _ in found]).tolist()
        contrasts += [
            ConditionContrast(
                name, (a.condition, b.condition), own, unit, p, margin_cm, settings.confidence
            )
            for ((a, b), own, unit), p in zip(found, p_holm, strict=True)
        ]
    return contrasts


def _differences(one: Condition, other: Condition) -> int:
    return sum(getattr(one, f.name) != getattr(other, f.name) for f in fields(Condition))


def _compare(
    population: Population, pair: Sequence[FocusResult], measure: Measure
) -> tuple[_stats.Contrast, str] | None:
    """A t test on the jackknife's pseudovalues, since one cell's own peak is mostly noise."""
    pools = [population._pool(result.condition) for result in pair]
    lone = any(pool.lone_cell for pool in pools)
    sides = [pool.trial_groups if lone else pool.cells for pool in pools]
    named = [dict.fromkeys(side.names, 0.0) for side in sides]
    paired = not lone and _stats.contrast(named[0], named[1]).paired
    if paired:
        both = set(sides[0].names) & set(sides[1].names)
        sides = [side.only(both) for side in sides]
    first, second = (
        _shares(side, result, measure, population.settings)
        for side, result in zip(sides, pair, strict=True)
    )
    if not (first and second):
        return None
    found = _stats.contrast(first, second, paired)
    # A few cells can agree by chance more closely than the noise of their trials allows.
    noise = [
        _stats.mean_of([*_shares(pool.trial_groups, result, measure, population.settings).values()])
        for pool, result in zip(pools, pair, strict=True)
    ]
    error = np.fmax(found.difference.error, math.hypot(noise[0].error, noise[1].error))
    if not (error > 0 and found.difference.freedom > 0):
        return None
    return replace(found, difference=replace(found.difference, error=error)), sides[0].unit


def _shares(
    side: Replicates, result: FocusResult, measure: Measure, settings: FocusSettings
) -> dict[str, float]:
    values = measure(side.without_each, result, settings)
    if len(side.names) < 2 or not np.isfinite(values).all():
        return {}
    return dict(zip(side.names, pseudovalues(values).tolist(), strict=True))
