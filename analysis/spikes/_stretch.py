"""A piece of one cell's recording, and how its firing changes from part to part."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.spikes._observed import SpanList, Spans, span_of, spans_within, time_observed_s
from analysis.spikes._trains import Times, TrainStatistics, train_statistics

CLIP_S = 6.0

_MOST_CLIPS = 200
_COURSE_PARTS = 10


@dataclass(frozen=True)
class Stretch:
    """A piece of one cell's recording. It is unbroken unless `observed_s` is given."""

    times_s: Times  # Sorted, from its start.
    duration_s: float
    condition: str | None = None  # The stimulus, of which it is one trial.
    observed_s: SpanList | None = None  # Start and end of each part in which spikes were seen.

    @cached_property
    def spans(self) -> Spans | None:
        """None where there is no gap."""
        spans = spans_within(self.observed_s, 0.0, self.duration_s)
        return None if spans.tolist() == [[0.0, self.duration_s]] else spans

    @cached_property
    def seen_s(self) -> Times:
        if self.spans is None:
            return self.times_s
        return self.times_s[span_of(self.spans, self.times_s) >= 0]

    def pieces(self) -> list["Stretch"]:
        """The unbroken ones."""
        if self.spans is None:
            return [self]
        cuts = np.searchsorted(self.seen_s, self.spans[1:, 0])
        return [
            Stretch(own_s - start_s, end_s - start_s)
            for own_s, (start_s, end_s) in zip(
                np.split(self.seen_s, cuts), self.spans.tolist(), strict=False
            )
        ]

    def closed_up(self) -> "Stretch":
        """With the gaps cut out of its time, which leaves a steady Poisson train one."""
        if self.spans is None:
            return self
        duration_s = float(np.diff(self.spans).sum())
        return Stretch(time_observed_s(self.spans, self.seen_s), duration_s, self.condition)


def rate_course(stretches: Sequence[Stretch]) -> list[tuple[float, float, str]]:
    """The order, rate (Hz) and condition of each trial, or of each tenth of a steady recording."""
    closed = [stretch.closed_up() for stretch in stretches]
    if any(stretch.condition for stretch in closed):
        return [
            (order, len(own.times_s) / own.duration_s, own.condition or "")
            for order, own in enumerate(closed)
            if own.duration_s > 0
        ]
    ends_s = np.cumsum([0.0, *(stretch.duration_s for stretch in closed)])
    if not ends_s[-1] > 0:
        return []
    times_s = np.concatenate([own.times_s + at for own, at in zip(closed, ends_s, strict=False)])
    counts, _ = np.histogram(times_s, _COURSE_PARTS, (0, ends_s[-1]))
    return [(k, rate, "") for k, rate in enumerate((counts * _COURSE_PARTS / ends_s[-1]).tolist())]


def clip_statistics(pieces: Sequence[Stretch], isi_s: tuple[float, float]) -> list[TrainStatistics]:
    """Of clips of 6 s that do not overlap, spread evenly over unbroken pieces."""
    total = sum(int(piece.duration_s // CLIP_S) for piece in pieces)
    step_s = CLIP_S * max(-(-total // _MOST_CLIPS), 1)
    return [
        train_statistics(piece.times_s[slice(*ends)], CLIP_S, isi_s)
        for piece in pieces
        for start_s in np.arange(0, piece.duration_s - CLIP_S + 1e-9, step_s)
        for ends in [np.searchsorted(piece.times_s, [start_s, start_s + CLIP_S])]
    ][:_MOST_CLIPS]
