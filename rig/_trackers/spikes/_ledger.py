"""The spikes and gaps of a run so far: kept for its trials, and written to its session."""

import bisect
from array import array
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import NO_CELL, REASONS, Detection, SpikeDetector, in_gaps
from hardware._devices import Block
from rig._contracts import Context
from rig._stations import History
from rig._trackers.spikes._roster import Roster
from rig._trackers.spikes._streams import SPIKE_GAPS, SPIKES, THRESHOLDS, UNSORTED


class Spike(NamedTuple):
    sample: int
    time_s: float
    channel: int  # In `info.channels`.
    cell: int  # In `cells` as they were then; -1 if it has none.
    amplitude_v: float
    burst: bool


def spike_history() -> History[Spike]:
    return History(Spike, "<qdiif?")


class Ledger:
    def __init__(self, context: Context, detector: SpikeDetector, channels: list[int]) -> None:
        """`channels` has each electrode's place among the DAQ's channels."""
        self._context, self._detector, self._channels = context, detector, channels
        stream = context.recorder.stream
        self._spikes = stream("spikes", SPIKES)
        self._thresholds = stream("thresholds", THRESHOLDS)
        self._unsorted, self._gaps = stream("unsorted", UNSORTED), stream("spike_gaps", SPIKE_GAPS)
        self.spikes = spike_history()
        self.block: Block | None = None  # The latest, which times the samples.
        self._trains: list[array[float]] = []  # By entry of the roster.
        self._marks_s: dict[int, list[tuple[float, float]]] = {channel: [] for channel in channels}
        self._unwritten: list[Spike] = []
        self._ever_merged: set[int] = set()
        self._revision = self._written = detector.table.revision
        self._roster = self._read_roster()

    @property
    def roster(self) -> Roster:
        if self._revision != self._detector.table.revision:
            self._revision, self._roster = self._detector.table.revision, self._read_roster()
        return self._roster

    def keep(self, found: list[Detection]) -> None:
        places = self.roster.place
        for sample, channel, cell, amplitude_v, burst in found:
            time_s = self._time_s(sample)
            spike = Spike(sample, time_s, self._channels[channel], cell, amplitude_v, burst)
            self._unwritten.append(spike)
            self.spikes.append(spike if places[cell] == cell else spike._replace(cell=places[cell]))
            if cell != NO_CELL:
                self._trains[cell].append(time_s)

    def times_s(self, cell: int, start_s: float, stop_s: float) -> NDArray[np.float64]:
        """The spikes in [start_s, stop_s) of a cell that counts, outside its gaps."""
        roster = self.roster
        own = (t for t, place in zip(self._trains, roster.place, strict=False) if place == cell)
        parts = [t[bisect.bisect_left(t, start_s) : bisect.bisect_left(t, stop_s)] for t in own]
        times_s = np.sort(np.concatenate(parts))
        return times_s[~in_gaps(times_s, self.marks_s(cell, start_s))]

    def marks_s(self, cell: int, start_s: float) -> list[tuple[float, float]]:
        return [mark for mark in self._marks_s[self.roster.channels[cell]] if mark[1] > start_s - 1]

    def write_spikes(self) -> None:
        if self._written != self._detector.table.revision:
            self._written = self._detector.table.revision
            record = {"type": "cells", "time_s": self._context.clock.now()}
            self._context.recorder.log("cells", record | {"cells": self.roster.entries})
        for spike in self._unwritten:
            self._spikes.append(*spike)
        self._unwritten.clear()

    def write_notes(self, time_s: float) -> None:
        gaps, unsorted = self._detector.take_notes()
        for sample, channel, amplitude_v, kind in sorted(unsorted):
            row = self._time_s(sample), self._channels[channel], amplitude_v, kind
            self._unsorted.append(sample, *row)
        for start, stop, channel, reason in gaps:
            span_s = self._time_s(start), self._time_s(stop)
            self._marks_s[self._channels[channel]].append(span_s)
            self._gaps.append(time_s, self._channels[channel], *span_s, REASONS.index(reason))

    def write_thresholds(self, time_s: float) -> None:
        for channel, levels_v in zip(self._channels, self._detector.levels_v(), strict=True):
            self._thresholds.append(time_s, channel, *levels_v)

    def _time_s(self, sample: int) -> float:
        assert self.block is not None
        return self.block.time_s + (sample - self.block.first_sample) * self.block.period_s

    def _read_roster(self) -> Roster:
        cells, entries = self._detector.table.all, []
        self._trains += [array("d") for _ in cells[len(self._trains) :]]
        self._ever_merged |= {
            p for n, c in enumerate(cells) if c.into is not None for p in (n, c.into)
        }
        for place, cell in enumerate(cells):
            entry: dict[str, Any] = {"name": cell.name, "channel": self._channels[cell.channel]}
            entry |= {"into": cell.into} if place in self._ever_merged else {}
            entries.append(entry | ({"discarded": True} if cell.discarded else {}))
        return Roster(entries)
