"""Streaming spike detection."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from analysis._errors import InputError
from analysis.spikes._cells import Cells, Detection, channel_index
from analysis.spikes._events import Unsorted
from analysis.spikes._learned import Learned
from analysis.spikes._quality import ChannelQuality
from analysis.spikes._settings import CellEdit, SpikeSettings
from analysis.spikes._trace import Gap

_MOST_NOTED = 100_000  # Of gaps and of unsorted events, if nobody takes them.


class SpikeDetector:
    """Finds spikes in blocks of voltage, with the same result however the blocks are cut.

    A spike is reported `dead_time_s` after its peak, or at the end of the first `settle_s`. What
    is known of each electrode is renewed at every step of 0.25 s, counted in samples.

    `channels` names the rows of a block. Those that the settings name as the discharge or the
    marker are no electrodes, and `self.channels` has the rest. `learned` is by electrode.
    """

    def __init__(
        self,
        settings: SpikeSettings,
        rate_hz: float,
        channels: Sequence[str],
        ranges_v: Sequence[float | None] | None = None,
        learned: Mapping[str, Learned] | None = None,
    ) -> None:
        from analysis.spikes._pipeline import Pipeline

        self._rate_hz, self._rows = rate_hz, len(channels)
        self._line = line = Pipeline(settings, rate_hz, channels, ranges_v, learned or {})
        self.channels, self.dead_samples = line.names, line.electrodes[0].dead
        self._cells, self._waiting = line.cells, line.findings.spikes
        self._certain = 0
        self._overlap = max(own.sorter.partner if own.sorter else 0 for own in line.electrodes)
        self._lost: list[Counter[str]] = [Counter() for _ in self.channels]
        self._lost_until: list[dict[str, int]] = [{} for _ in self.channels]
        self._counted = 0
        fixed = settings.threshold_v
        if not isinstance(fixed, dict):
            fixed = {} if fixed is None else dict.fromkeys(self.channels, fixed)
        for name, volts in fixed.items():
            index = channel_index(name, self.channels, "spikes.threshold_v")
            line.electrodes[index].judge.fixed_v = volts

    @property
    def cells(self) -> tuple[str, ...]:
        """Every cell so far, merged and discarded ones too. Sorting adds to them."""
        return tuple(cell.name for cell in self._cells.all)

    @property
    def cell_channels(self) -> tuple[int, ...]:
        return tuple(cell.channel for cell in self._cells.all)

    @property
    def table(self) -> Cells:
        return self._cells

    @property
    def ready(self) -> bool:
        """Whether spikes are now reported as they come."""
        return self._line.ready

    @property
    def steps(self) -> int:
        """Goes up whenever the thresholds have been updated."""
        return self._line.steps

    @property
    def lag_samples(self) -> int:
        """Every spike that is older than this has been reported."""
        return self._line.lag + self._overlap

    def process(self, volts: ArrayLike, first_sample: int | None = None) -> list[Detection]:
        """Takes (channels, samples) volts. A jump in `first_sample` is a gap.

        Returns the spikes that are now certain, in order of sample and then channel. A spike
        that was found under another peak comes in that peak's place, up to 1.2 ms from its own.
        """
        block, line = np.ascontiguousarray(volts, np.float32), self._line
        if block.ndim != 2 or len(block) != self._rows:
            raise InputError(f"Give the voltage as ({self._rows} channels, samples).")
        found = []
        if first_sample is not None and first_sample != line.next:
            found = self.flush()
            line.next = first_sample
        done, size = 0, block.shape[1]
        while done < size:
            done = line.feed(block, done)
            if self._waiting:
                found += self._release(line.next - line.lag)
            if line.step_due:
                line.end_step(last=False)
                self._count_gaps()
        return found

    def flush(self) -> list[Detection]:
        """Ends the signal, or a stretch of it, and returns the spikes that were still waiting."""
        self._line.flush()
        self._count_gaps()
        return self._release(math.inf)

    def take_notes(self) -> tuple[list[Gap], list[Unsorted]]:
        """The gaps, which may overlap, and the events kept apart, since the last call."""
        self._count_gaps()
        findings = self._line.findings
        notes = findings.gaps[:], findings.unsorted[:]
        del findings.gaps[:], findings.unsorted[:]
        self._counted = 0
        return notes

    def set_threshold(self, channel: str | None, threshold_v: float | None) -> None:
        """Fixes a channel's threshold from the next sample on. None makes it automatic again."""
        index = channel_index(channel, self.channels, "The threshold")
        if threshold_v is not None and not 0 < abs(threshold_v) < math.inf:
            raise InputError("A threshold must be a number of volts above or below zero.")
        self._line.electrodes[index].judge.fixed_v = threshold_v
        self._line.instruct()

    def edit(self, edit: CellEdit) -> None:
        """All but the split of a single template apply to the cell's earlier spikes too."""
        cells, action = self._cells, edit.action
        cell = cells.find(edit.cell)
        if action == "merge":
            cells.merge(cell, cells.find(edit.to))
        elif action == "rename":
            cells.rename(cell, edit.to or "")
        elif action != "split":
            cells.discard(cell, action == "discard")
        elif templates := self._line.learners[cells.all[cell].channel].templates:
            templates.split(cell)
        elif not cells.unmerge(cell):
            raise InputError("Only a sorted cell can be split. Set spikes.sort to true.")

    def learned(self) -> dict[str, Learned]:
        """What is known now, for a later detector to start from."""
        found = zip(self.channels, (own.learned() for own in self._line.learners), strict=True)
        return {name: own for name, own in found if own}

    def levels_v(self) -> list[tuple[float, float]]:
        """Each channel's signed threshold and its noise. NaN where they are unknown, or unused."""
        return [
            (math.nan if own.inside else (own.judge.sign or 1) * own.threshold_v, own.noise.sd_v)
            for own in self._line.electrodes
        ]

    def quality(self, index: int = 0) -> ChannelQuality:
        """The state of one channel, and of its cells' spikes so far."""
        from analysis.spikes._assess import assess

        lost_s = {reason: count / self._rate_hz for reason, count in self._lost[index].items()}
        return assess(self._line, index, lost_s)

    def _release(self, before: float) -> list[Detection]:
        waiting = self._waiting
        waiting.sort()
        count = sum(spike[0] < before for spike in waiting)
        # One that is older than those already given has been found twice, as the method changed.
        found = [self._cells.assign(*s[1:]) for s in waiting[:count] if s[0] >= self._certain]
        self._certain = max(waiting[count - 1][0], self._certain) if count else self._certain
        del waiting[:count]
        return found

    def _count_gaps(self) -> None:
        findings = self._line.findings
        for start, stop, channel, reason in findings.gaps[self._counted :]:
            if reason == "changed" and stop >= self._line.next:
                for cell in (cell for cell in self._cells.all if cell.channel == channel):
                    cell.tally.forget(start)
            until = self._lost_until[channel].get(reason, 0)
            self._lost[channel][reason] += int(max(stop - max(start, until), 0))
            self._lost_until[channel][reason] = max(until, stop)
        del findings.gaps[:-_MOST_NOTED], findings.unsorted[:-_MOST_NOTED]
        self._counted = len(findings.gaps)
