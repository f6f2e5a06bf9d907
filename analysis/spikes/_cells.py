"""Gives each detected peak to a cell, and keeps each cell's tally."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from analysis._errors import InputError
from analysis.spikes._bursts import is_burst_interval
from analysis.spikes._settings import SpikeSettings

NO_CELL = -1

_SHRINK = 0.7  # A burst spike keeps at least this fraction of the size of the one before.


class Detection(NamedTuple):
    sample: int  # Of the filtered peak.
    channel: int
    cell: int  # NO_CELL if it fits none of its channel's amplitude windows.
    amplitude_v: float  # Filtered, with its sign.
    burst: bool


@dataclass
class Cell:
    name: str
    channel: int
    min_v: float = 0.0
    max_v: float = math.inf
    spikes: int = 0
    violations: int = 0
    total_v: float = 0.0
    last_sample: float = -math.inf
    last_v: float = 0.0


def channel_index(name: str | None, channels: Sequence[str], key: str) -> int:
    """Where the electrode that `key` names is. None stands for the only one."""
    if name is None and len(channels) == 1:
        return 0
    if name not in channels:
        cause = "names no electrode" if name is None else f"names an unknown electrode, {name!r}"
        raise InputError(f"{key} {cause}. Choose from: {', '.join(channels)}.")
    return channels.index(name)


class Sorter:
    def __init__(self, settings: SpikeSettings, rate_hz: float, channels: Sequence[str]) -> None:
        self._settings, self._rate_hz = settings, rate_hz
        windows = [
            Cell(w.name, channel_index(w.channel, channels, "spikes.windows"), w.min_v, top_v)
            for w in settings.windows
            for top_v in [w.max_v or math.inf]
        ]
        self.cells: list[Cell] = []
        self._on_channel: list[range] = []
        for index, name in enumerate(channels):
            own = [cell for cell in windows if cell.channel == index] or [Cell(name, index)]
            self._on_channel.append(range(len(self.cells), len(self.cells) + len(own)))
            self.cells += own
        if len({cell.name for cell in self.cells}) < len(self.cells):
            raise InputError("Two cells have one name. Rename an electrode or a window.")

    def smallest_v(self, channel: int) -> float:
        """The lowest edge of the channel's amplitude windows; infinite if it has none."""
        cells = [self.cells[index] for index in self._on_channel[channel]]
        windowed = {window.name for window in self._settings.windows}
        return min((cell.min_v for cell in cells if cell.name in windowed), default=math.inf)

    def assign(self, sample: int, channel: int, amplitude_v: float) -> Detection:
        size_v, chosen = abs(amplitude_v), NO_CELL
        for index in self._on_channel[channel]:
            cell = self.cells[index]
            recent = sample - cell.last_sample <= self._settings.burst_isi_s[1] * self._rate_hz
            if recent and _SHRINK * cell.last_v <= size_v < cell.min_v:
                chosen = index  # It has shrunk out of its window in the course of a burst.
                break
            if cell.min_v <= size_v < cell.max_v:
                chosen = index
        if chosen == NO_CELL:
            return Detection(sample, channel, NO_CELL, amplitude_v, False)
        cell = self.cells[chosen]
        interval_s = (sample - cell.last_sample) / self._rate_hz
        cell.spikes += 1
        cell.violations += interval_s < self._settings.refractory_s
        cell.total_v += size_v
        cell.last_sample, cell.last_v = sample, size_v
        burst = is_burst_interval(interval_s, self._settings.burst_isi_s)
        return Detection(sample, channel, chosen, amplitude_v, burst)
