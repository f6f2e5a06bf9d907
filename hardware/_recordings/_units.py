"""Sorted units and event channels, from Spike2 files and others that hold them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from hardware._recordings._neo import is_spike2, open_raw, reading, segments
from hardware._recordings._recording import distinct


@dataclass(frozen=True)
class SortedRecording:
    """All times are in seconds on the file's own clock, in order."""

    units: dict[str, NDArray[np.float64]]
    """Spike times by name. A channel with several marker codes gives `NAME #CODE` for each."""
    events: dict[str, NDArray[np.float64]]
    """Times of triggers, key presses and other markers, by channel."""
    spans_s: tuple[tuple[float, float], ...]
    """Start and end of each stretch of recording."""


def read_sorted(path: Path | str) -> SortedRecording:
    """Reads the sorted units and the event channels of a Spike2 .smr file, or another of neo's."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    raw = open_raw(path)
    with reading(path):
        places, rows = segments(raw), raw.header["spike_channels"]
        # Spike2 keeps markers from outside the stretches of waveform, which neo leaves out
        # unless it is given a span.
        asks: list[tuple[int, int, float | None, float | None]]
        asks = [(0, 0, 0.0, 1e9)] if is_spike2(raw) else [(*at, None, None) for at in places]
        repeats = Counter(rows["name"].tolist())
        names = [
            f"{name} #{code.rpartition('#')[2]}" if repeats[name] > 1 or not name else name
            for name, code in zip(rows["name"].tolist(), rows["id"].tolist(), strict=True)
        ]
        spans_s = [
            (float(raw.segment_t_start(*at)), float(raw.segment_t_stop(*at))) for at in places
        ]
        units, events = {}, {}
        for index, name in enumerate(distinct(names, "unit")):
            stamps = [raw.get_spike_timestamps(b, s, index, *span) for b, s, *span in asks]
            units[name] = _joined([raw.rescale_spike_timestamp(s, "float64") for s in stamps])
        for index, name in enumerate(distinct(raw.header["event_channels"]["name"], "events")):
            stamps = [raw.get_event_timestamps(b, s, index, *span)[0] for b, s, *span in asks]
            events[name] = _joined(
                [raw.rescale_event_timestamp(s, "float64", index) for s in stamps]
            )
    return SortedRecording(units, events, tuple(spans_s))


def _joined(parts: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    return np.sort(np.concatenate(parts))
