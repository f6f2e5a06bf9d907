"""Sorted units and event channels, from Spike2 files and others that hold them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._recordings._recording import FileChannel

Times = NDArray[np.float64]
Spans = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class SortedRecording:
    """All times are in seconds on the file's own clock, in order."""

    units: dict[str, Times] = field(default_factory=dict)
    """Spike times by name. A channel with several marker codes gives `NAME #CODE` for each."""
    events: dict[str, Times] = field(default_factory=dict)
    """Times of triggers, key presses and other markers, by channel."""
    recorded_s: tuple[Spans, ...] = ()
    """The stretches that each waveform covers, fastest first, then those of the whole file."""

    @property
    def spans_s(self) -> Spans:
        """Start and end of each stretch in which the units were recorded."""
        return self.spans_of(np.concatenate([[], *self.units.values()]))

    def spans_of(self, times_s: Times) -> Spans:
        """Channels can pause apart, so spikes take the pauses of a waveform that holds them."""
        for spans_s in self.recorded_s:
            inside = np.searchsorted(np.sort(np.ravel(spans_s)), times_s, "right") % 2
            if inside.sum() >= 0.99 * len(times_s):
                return spans_s
        return self.recorded_s[-1] if self.recorded_s else ()


def sorted_recording(
    units: dict[str, Times], events: dict[str, Times], waveforms: Iterable[FileChannel]
) -> SortedRecording:
    """For a file that states no stretches but those of its waveforms."""
    covered = [
        tuple((s.start_s, s.start_s + (s.samples - 1) / channel.rate_hz) for s in channel.sweeps)
        for channel in sorted(waveforms, key=lambda channel: -channel.rate_hz)
    ]
    all_s = np.concatenate([*map(np.ravel, covered), *units.values(), *events.values(), []])
    start_s = all_s.min() if covered else all_s.min(initial=0)
    whole = ((float(start_s), float(all_s.max(initial=0))),)
    return SortedRecording(units, events, (*covered, whole))


def by_code(name: str, times_s: Times, codes: NDArray[Any]) -> Iterator[tuple[str, Times]]:
    found = np.unique(codes).tolist()
    for code in found:
        yield f"{name} #{code}" if len(found) > 1 or not name else name, times_s[codes == code]
