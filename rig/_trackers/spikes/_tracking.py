"""Spike detection inside the loop."""

import bisect
import math
from array import array
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from analysis.spikes import NO_CELL, Detection, SpikeDetector, SpikeSettings, channel_index
from hardware._devices import Block, DaqInfo
from rig._contracts import Tracking
from rig._stations import History, SessionVoltage
from rig._trackers.spikes._keys import SPIKE_THRESHOLD
from rig._trackers.spikes._recorded import SPIKES, THRESHOLDS

_QUALITY_EVERY_S = 30.0  # So that a session that is killed has its figures too.


class Spike(NamedTuple):
    sample: int
    time_s: float
    channel: int  # In `info.channels`.
    cell: int  # In `cells`; -1 if it fits no amplitude window.
    amplitude_v: float
    burst: bool


class SpikeTracking(Tracking):
    """Trials read `cells`, `spikes` and `spike_times_s`, on `rig.spikes` or on `rig.daq`.

    `spikes` only grows, so `spikes[seen:]` are the new ones. Every spike before `settled_s` has
    been reported.
    """

    def open(self, info: DaqInfo, source: Any) -> dict[str, Any]:
        context, recorder = self.context, self.context.recorder
        self.info = info
        self.settings: SpikeSettings = context.plan.section("spikes")
        self.spikes: History[Spike] = History(Spike, "<qdiif?")
        self._last: Block | None = None
        self._next_sample = self._steps = self._written = 0
        self._quality_due_s = _QUALITY_EVERY_S
        self._warned: set[tuple[int, str]] = set()
        self._electrodes = [i for i, c in enumerate(info.channels) if c.role == "electrode"]
        self._others = len(self._electrodes) < len(info.channels)
        recorded = SessionVoltage(context.replayed).channels if context.replayed else ()
        self._left_out = {*recorded} - {channel.name for channel in info.channels}
        self._detector = self._make_detector() if self._electrodes else None
        self.settled_s = -math.inf if self._detector else math.inf
        self.cells = self._detector.cells if self._detector else ()
        self._trains = [array("d") for _ in self.cells]
        if self._detector:
            self._stream = recorder.stream("spikes", SPIKES)
            self._thresholds = recorder.stream("thresholds", THRESHOLDS)
        on = self._detector.cell_channels if self._detector else ()
        return {"cells": self.cells, "cell_channels": [self._electrodes[index] for index in on]}

    @property
    def ready(self) -> bool:
        return self._detector is None or self._detector.ready

    def spike_times_s(
        self, cell: int | str, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> NDArray[np.float64]:
        """One cell's spikes in [start_s, stop_s)."""
        train = self._trains[self.cells.index(cell) if isinstance(cell, str) else cell]
        low, high = bisect.bisect_left(train, start_s), bisect.bisect_left(train, stop_s)
        return np.array(train[low:high], np.float64)

    def handle(self, datum: Block) -> None:
        if not (detector := self._detector):
            return
        changes = self.recorded_changes
        while changes and changes[0]["sample"] <= self._next_sample:
            self.change(SPIKE_THRESHOLD, self._of_kept_channels(changes.popleft()["value"]))
        if datum.first_sample != self._next_sample:
            self._keep(detector.flush())  # While their own block can still time them.
        count = datum.volts.shape[1]
        self._last, self._next_sample = datum, datum.first_sample + count
        volts = datum.volts[self._electrodes] if self._others else datum.volts
        if found := detector.process(volts, datum.first_sample):
            self._keep(found)
        if detector.ready:
            self.settled_s = datum.time_s + (count - detector.dead_samples) * datum.period_s

    def record(self, datum: Block) -> None:
        self._write_spikes()
        if self._detector and self._detector.steps != self._steps:
            self._steps = self._detector.steps
            self._write_thresholds(self._detector)
            if self.context.plan.mode != "replay":
                self._warn(self._detector, self._steps % len(self._electrodes))
            if self.settled_s >= self._quality_due_s:
                self._write_quality(self._detector)

    def change(self, key: str, value: Any) -> None:
        """`value` is signed volts, or None for automatic; alone, or in a dict by electrode."""
        if not (detector := self._detector):
            raise InputError("There is no electrode whose threshold could be changed.")
        by_name = value if isinstance(value, dict) else dict.fromkeys(detector.channels, value)
        for name, volts in by_name.items():  # All are checked before any is applied.
            channel_index(name, detector.channels, "The threshold")
            if volts is not None and not (isinstance(volts, int | float) and 0 < abs(volts) < 1e30):
                raise InputError(f"A threshold must be volts above or below zero, not {volts!r}.")
        for name, volts in by_name.items():
            detector.set_threshold(name, volts)
        self.context.event("change", key=key, value=by_name, sample=self._next_sample)
        if detector.ready:
            self._write_thresholds(detector)

    def status(self) -> dict[str, Any]:
        return {"spikes": len(self.spikes)}

    def finish(self) -> None:
        if detector := self._detector:
            self._keep(detector.flush())
            self._write_spikes()
            self._write_quality(detector)
            for index in range(len(self._electrodes)):
                self._warn(detector, index)

    def _make_detector(self) -> SpikeDetector:
        channels = [self.info.channels[index] for index in self._electrodes]
        names, ranges_v = [c.name for c in channels], [c.range_v for c in channels]
        kept = {
            "windows": tuple(w for w in self.settings.windows if w.channel not in self._left_out),
            "threshold_v": self._of_kept_channels(self.settings.threshold_v),
        }
        settings = self.settings.model_copy(update=kept)
        return SpikeDetector(settings, self.info.rate_hz, names, ranges_v)

    def _of_kept_channels(self, thresholds_v: Any) -> Any:
        """A replay with `--channel` leaves some of its session's electrodes out."""
        if not isinstance(thresholds_v, dict):
            return thresholds_v
        return {name: v for name, v in thresholds_v.items() if name not in self._left_out}

    def _keep(self, found: list[Detection]) -> None:
        for sample, channel, cell, amplitude_v, burst in found:
            assert self._last is not None
            time_s = self._last.time_s + (sample - self._last.first_sample) * self._last.period_s
            channel = self._electrodes[channel]
            self.spikes.append(Spike(sample, time_s, channel, cell, amplitude_v, burst))
            if cell != NO_CELL:
                self._trains[cell].append(time_s)

    def _write_spikes(self) -> None:
        if len(self.spikes) > self._written:
            for spike in self.spikes[self._written :]:
                self._stream.append(*spike)
            self._written = len(self.spikes)

    def _write_thresholds(self, detector: SpikeDetector) -> None:
        for channel, levels_v in zip(self._electrodes, detector.levels_v(), strict=True):
            self._thresholds.append(self.settled_s, channel, *levels_v)

    def _write_quality(self, detector: SpikeDetector) -> None:
        self._quality_due_s = self.settled_s + _QUALITY_EVERY_S
        channels = [detector.quality(index).as_json() for index in range(len(self._electrodes))]
        record = {"type": "quality", "time_s": self.context.clock.now(), "channels": channels}
        self.context.recorder.log("quality", record)

    def _warn(self, detector: SpikeDetector, index: int) -> None:
        for kind, message in detector.quality(index).problems().items():
            if (index, kind) not in self._warned:
                self._warned.add((index, kind))
                self.context.warn(message)
