"""The stretches of a recording in which a spike would have been seen."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

Spans = NDArray[np.float64]  # (stretches, 2): start and end, in order and apart.
SpanList = Sequence[tuple[float, float]] | Spans


def spans_within(observed_s: SpanList | None, start_s: float, end_s: float) -> Spans:
    """The observed part of `start_s` to `end_s`, with stretches that touch joined. None is all."""
    if observed_s is None:
        return np.array([[start_s, end_s]])
    spans = np.asarray(observed_s, dtype=np.float64).reshape(-1, 2)
    if not (spans[:, 0] <= spans[:, 1]).all():
        raise InputError("Each observed stretch needs a start, and an end that is not before it.")
    spans = spans.clip(start_s, end_s)
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return spans
    starts, ends = spans[np.argsort(spans[:, 0])].T
    ends = np.maximum.accumulate(ends)
    opens = np.append(True, starts[1:] > ends[:-1] + 1e-9)
    return np.column_stack([starts[opens], ends[np.roll(opens, -1)]])


def span_of(spans: Spans, times_s: NDArray[np.float64]) -> NDArray[np.intp]:
    """The stretch that holds each time, or −1."""
    index = np.searchsorted(spans[:, 0], times_s, side="right") - 1
    return np.where(times_s <= np.append(spans[:, 1], -np.inf)[index], index, -1)


def time_observed_s(spans: Spans, until_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much had been observed by each time."""
    if not len(spans):
        return np.zeros_like(until_s)
    totals = np.append(0.0, np.cumsum(spans[:, 1] - spans[:, 0]))
    return np.asarray(np.interp(until_s, spans.ravel(), totals.repeat(2)[1:-1]))
