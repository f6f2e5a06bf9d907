"""The DAQ's inputs that are not electrodes: their edges, and their recent values."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Block

_LOW_V, _HIGH_V = 1.0, 2.0  # They suit both 3.3 V and 5 V logic.
_KEPT_S = 60.0
Samples = tuple[NDArray[np.float64], NDArray[np.float64]]


class Edge(NamedTuple):
    sample: int
    time_s: float
    channel: int
    rising: bool


class SyncInputs:
    def __init__(self, channels: list[int], triggered: bool = False) -> None:
        """A line that is high at a triggered start rose with the trigger, which is an edge."""
        self.channels = channels
        self._high = [False] * len(channels)
        self._next = 0 if triggered else -1
        self._recent: deque[tuple[float, float, NDArray[np.float32]]] = deque()

    def take(self, block: Block) -> list[Edge]:
        """The block's edges, in order. A level that changed during a gap makes none."""
        volts = block.volts[self.channels]
        if block.first_sample != self._next:
            self._high = (volts[:, 0] > _HIGH_V).tolist()
        self._next = block.first_sample + volts.shape[1]
        self._recent.append((block.time_s, block.period_s, volts))
        while self._recent[0][0] < block.time_s - _KEPT_S:
            self._recent.popleft()
        edges = []
        extremes_v = zip(volts.min(axis=1).tolist(), volts.max(axis=1).tolist(), strict=True)
        for row, (least_v, most_v) in enumerate(extremes_v):
            if least_v < _LOW_V if self._high[row] else most_v > _HIGH_V:
                decided = np.flatnonzero((volts[row] > _HIGH_V) | (volts[row] < _LOW_V))
                high = volts[row, decided] > _HIGH_V
                for at in decided[np.diff(high, prepend=self._high[row])].tolist():
                    self._high[row] = not self._high[row]
                    when = block.first_sample + at, block.time_s + at * block.period_s
                    edges.append(Edge(*when, self.channels[row], self._high[row]))
        return sorted(edges)

    def mean_v(self, start_s: float, stop_s: float) -> NDArray[np.float64]:
        """Each input's mean over [start_s, stop_s), or NaN if no sample is that recent."""
        total, count = np.zeros(len(self.channels)), 0
        for _, _, part in self._parts(start_s, stop_s):
            total += part.sum(axis=1, dtype=np.float64)
            count += part.shape[1]
        return total / count if count else np.full(len(total), np.nan)

    def samples_of(self, channel: int, start_s: float, stop_s: float) -> Samples:
        """The times and volts of one input in [start_s, stop_s)."""
        row, parts = self.channels.index(channel), [*self._parts(start_s, stop_s)][::-1]
        times_s = [
            time_s + period_s * np.arange(len(part[row])) for time_s, period_s, part in parts
        ]
        volts = [part[row] for _, _, part in parts]
        return np.concatenate([[], *times_s]), np.concatenate([[], *volts])

    def _parts(
        self, start_s: float, stop_s: float
    ) -> Iterator[tuple[float, float, NDArray[np.float32]]]:
        """Newest first: the first sample's time, the period and the volts."""
        for time_s, period_s, volts in reversed(self._recent):
            if time_s + volts.shape[1] * period_s <= start_s:
                break
            low, high = (max(0, -int((time_s - t) // period_s)) for t in (start_s, stop_s))
            yield time_s + low * period_s, period_s, volts[:, low:high]
