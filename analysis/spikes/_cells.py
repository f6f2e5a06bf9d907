"""The cells on the electrodes: their names, their amplitude windows and their tallies."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis._errors import InputError
from analysis.spikes._bursts import is_burst_interval
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._tally import Tally

NO_CELL = -1

_SHRINK = 0.7  # A burst spike keeps at least this fraction of the size of the one before.
_LONGEST_NAME = 100


class Detection(NamedTuple):
    sample: int  # Of the filtered peak; or on a membrane potential, of the raw one.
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
    into: int | None = None  # The cell that it has been merged into.
    discarded: bool = False
    tally: Tally = field(default_factory=Tally)


def channel_index(name: str | None, channels: Sequence[str], key: str) -> int:
    """Where the electrode that `key` names is. None stands for the only one."""
    if name is None and len(channels) == 1:
        return 0
    if name not in channels:
        cause = "names no electrode" if name is None else f"names an unknown electrode, {name!r}"
        raise InputError(f"{key} {cause}. Choose from: {', '.join(channels)}.")
    return channels.index(name)


class Cells:
    """A cell keeps its place for good. Sorting adds cells, and the operator's changes mark them."""

    def __init__(
        self,
        settings: SpikeSettings,
        rate_hz: float,
        channels: Sequence[str],
        known: Sequence[Sequence[str]],
    ) -> None:
        """`known` has the names of each electrode's sorted cells so far."""
        self._settings, self._rate_hz, self.channels = settings, rate_hz, channels
        windows = [
            Cell(w.name, channel_index(w.channel, channels, "spikes.windows"), w.min_v, top_v)
            for w in settings.windows
            for top_v in [w.max_v or math.inf]
        ]
        self.windowed = {cell.channel for cell in windows}
        self.all: list[Cell] = []
        self.revision = 0  # Goes up with every change.
        self._on_channel: list[range] = []
        for index, name in enumerate(channels):
            names = dict.fromkeys(known[index] or [f"{name}-1"]) if settings.sort else [name]
            own = [c for c in windows if c.channel == index] or [Cell(n, index) for n in names]
            self._on_channel.append(range(len(self.all), len(self.all) + len(own)))
            self.all += own
        if len({cell.name for cell in self.all}) < len(self.all):
            raise InputError("Two cells have one name. Rename an electrode or a window.")

    def smallest_v(self, channel: int) -> float:
        """The lowest edge of the channel's amplitude windows; infinite if it has none."""
        edges_v = [self.all[index].min_v for index in self._on_channel[channel]]
        return min(edges_v) if channel in self.windowed else math.inf

    def assign(
        self, sample: int, channel: int, cell: int, amplitude_v: float, margin: float, gain: float
    ) -> Detection:
        """Counts a spike for `cell`; or, given NO_CELL, for the window that it fits."""
        size_v = abs(amplitude_v)
        if cell == NO_CELL and (cell := self._by_size(sample, channel, size_v)) == NO_CELL:
            return Detection(sample, channel, NO_CELL, amplitude_v, False)
        tally = self.all[self.owner(cell)].tally
        interval_s = (sample - tally.last_sample) / self._rate_hz
        tally.add(sample, interval_s, size_v, margin, gain, self._settings.refractory_s)
        burst = is_burst_interval(interval_s, self._settings.burst_isi_s)
        return Detection(sample, channel, cell, amplitude_v, burst)

    def _by_size(self, sample: int, channel: int, size_v: float) -> int:
        chosen = NO_CELL
        for index in self._on_channel[channel]:
            cell, tally = self.all[index], self.all[index].tally
            recent = sample - tally.last_sample <= self._settings.burst_isi_s[1] * self._rate_hz
            if recent and _SHRINK * tally.last_v <= size_v < cell.min_v:
                return index  # It has shrunk out of its window in the course of a burst.
            if chosen == NO_CELL and cell.min_v <= size_v < cell.max_v:
                chosen = index
        return chosen

    def owner(self, cell: int) -> int:
        """The cell that this one now counts for."""
        while (into := self.all[cell].into) is not None:
            cell = into
        return cell

    def name_of(self, cell: int) -> str | None:
        """Its owner's name; None if it is no cell, or discarded."""
        owner = None if cell == NO_CELL else self.all[self.owner(cell)]
        return None if owner is None or owner.discarded else owner.name

    def named(self, channel: int, name: str) -> int:
        return next(i for i in self._on_channel[channel] if self.all[i].name == name)

    def unused(self, channel: int, used: Collection[int]) -> int:
        """The electrode's first cell if no template has it yet, or else a new one."""
        first = self._on_channel[channel][0]
        return self.add(channel) if first in used else first

    def add(self, channel: int) -> int:
        taken = {cell.name for cell in self.all}
        number = 1 + sum(cell.channel == channel for cell in self.all)
        while (name := f"{self.channels[channel]}-{number}") in taken:
            number += 1
        self.all.append(Cell(name, channel))
        self.revision += 1
        return len(self.all) - 1

    def find(self, name: str | None) -> int:
        own = {cell.name: index for index, cell in enumerate(self.all) if cell.into is None}
        if name is None or name not in own:
            raise InputError(f"There is no cell {name!r}. Choose from: {', '.join(own)}.")
        return own[name]

    def merge(self, cell: int, into: int) -> None:
        one, other = self.all[cell], self.all[into]
        if cell == into or one.channel != other.channel:
            raise InputError("Only two different cells of one electrode can be merged.")
        if one.discarded or other.discarded:
            raise InputError("A discarded cell cannot be merged. Restore it first.")
        one.into = into
        self.revision += 1

    def unmerge(self, cell: int) -> bool:
        merged = [other for other in self.all if other.into == cell]
        for other in merged:
            other.into = None
            self.revision += 1
        return bool(merged)

    def rename(self, cell: int, name: str) -> None:
        name = name.strip()
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise InputError(
                f"Give the cell a name of 1 to {_LONGEST_NAME} characters on one line."
            )
        if any(other.name == name for index, other in enumerate(self.all) if index != cell):
            raise InputError(f"There is already a cell named {name!r}. Choose another name.")
        self.all[cell].name = name
        self.revision += 1

    def discard(self, cell: int, discarded: bool) -> None:
        self.all[cell].discarded = discarded
        self.revision += 1
