"""An electrode's latest peaks, and what a new view of its cell says about them."""

from typing import Any

import numpy as np

from analysis.spikes._events import (
    ARTEFACT,
    DISCHARGE,
    NOTHING,
    OTHER,
    SMALLER,
    SPIKE,
    Events,
    Peak,
    event_type,
    joined,
)
from analysis.spikes._judge import BURST_S, Judge
from analysis.spikes._trace import Trace

_LATEST, _SPIKES = 250, 100  # The last so many of any kind are kept, and of the cell's own.
_FOLLOWS_S = 0.03


class History:
    """A peak waits until the samples around it have come."""

    def __init__(self, channel: int, half: int, rate_hz: float, forgets: bool) -> None:
        self._channel, self._rate_hz, self.forgets = channel, rate_hz, forgets
        self.half, self._lags = half, np.arange(-half, half + 1)
        self._type = event_type(len(self._lags))
        self.trusted_from = 0  # Earlier peaks came at another gain.
        self.clear()

    def clear(self) -> None:
        self._batches: list[Events] = []
        self._waiting: list[tuple[Any, ...]] = []
        self._large = self._like = (-(2**62), 0.0)

    def add(self, peak: Peak, verdict: int, unit: int, overlaps: bool, noise_v: float) -> None:
        sample, size_v = peak.sample, abs(peak.value_v)
        reach_v = max(size_v, peak.other_v)
        (large_at, large_v), (like_at, like_v) = self._large, self._like
        follows = sample - large_at < _FOLLOWS_S * self._rate_hz and 1.15 * reach_v < large_v
        close = sample - like_at < BURST_S * self._rate_hz and like_v > 0.8 * size_v
        if not peak.square and verdict != DISCHARGE:
            if not follows or reach_v > large_v / 2:
                self._large = sample, reach_v
            if size_v >= peak.other_v and (not close or size_v > like_v / 2):
                self._like = sample, size_v
        noise_v = noise_v if sample >= self.trusted_from else np.nan
        self._waiting.append((*peak, verdict, follows, close or overlaps, unit, noise_v, 0.0))

    def collect(self, trace: Trace, last: bool) -> Events | None:
        """The peaks that are newly complete. With `last`, no more samples will come."""
        due = trace.now - (0 if last else self.half)
        count = sum(row[0] < due for row in self._waiting)
        if not count:
            return None
        new = np.array(self._waiting[:count], self._type)
        new["wave_v"] = trace.cut(self._channel, new["sample"], self._lags)
        del self._waiting[:count]
        self._batches.append(new)
        if self.forgets and len(self._batches) > 32:
            self.events()
        return new

    def events(self) -> Events:
        """In order of time. Changes to it last."""
        if len(self._batches) != 1:
            events = joined(self._batches) if self._batches else np.empty(0, self._type)
            if self.forgets and len(events) > _LATEST:
                kept = np.arange(len(events)) >= len(events) - _LATEST
                kept[np.flatnonzero(events["verdict"] == SPIKE)[-_SPIKES:]] = True
                events = events[kept]
            self._batches = [events]
        return self._batches[0]

    def doubt(self, since: int) -> None:
        """Keeps the peaks from that sample on out of the learning: their noise is not known."""
        for batch in reversed(self._batches):
            batch["noise_v"][batch["sample"] >= since] = np.nan
            if len(batch) and batch["sample"][0] < since:
                break

    def misjudged(self, judge: Judge, since: int, margin: float) -> tuple[Events, int]:
        """The peaks from `since` on that the judge would now take otherwise, by a margin.

        Also returns how many were taken for spikes. Their verdicts are corrected.
        """
        events = self.events()
        sizes_v, verdicts = judge.sign * events["value_v"], events["verdict"]
        reaches_v = np.maximum(np.abs(events["value_v"]), events["other_v"])
        # Sizes at another gain cannot be held against the present thresholds.
        comparable = (margin == 1) | (np.abs(np.log(events["noise_v"] / judge.noise_v)) < 0.35)
        usable = comparable & (events["sample"] >= since) & ~events["follows"] & ~events["square"]
        false = usable & (verdicts == SPIKE)
        taken = int(np.count_nonzero(false))
        false &= (margin * reaches_v < judge.lone_v) | (reaches_v > margin * judge.limit_v)
        missed = usable & np.isin(verdicts, (SMALLER, OTHER, ARTEFACT, NOTHING))
        missed &= (sizes_v > margin * judge.lone_v) & (margin * reaches_v < judge.limit_v)
        missed &= (sizes_v >= events["other_v"]) & ((verdicts != ARTEFACT) | (margin == 1))
        verdicts[false], verdicts[missed] = SMALLER, SPIKE
        return events[false | missed], taken
