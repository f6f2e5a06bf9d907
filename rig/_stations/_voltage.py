"""The DAQ: raw voltage, spikes, sync inputs and outputs."""

import bisect
import math
from array import array
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from analysis.spikes._cells import NO_CELL, Detection, channel_index
from analysis.spikes._detector import SpikeDetector
from hardware._devices import Block, Daq
from rig._session import _voltage as streams
from rig._stations._base import Station
from rig._stations._history import History
from rig._stations._sync import Edge, SyncInputs

if TYPE_CHECKING:
    from rig._session import Session

THRESHOLD = "spikes.threshold_v"

_TRIAL_PULSE_S = 0.01
_QUALITY_EVERY_S = 30.0  # So that a session that is killed has its figures too.


class Spike(NamedTuple):
    sample: int
    time_s: float
    channel: int  # In `info.channels`.
    cell: int  # In `cells`; -1 if it fits no amplitude window.
    amplitude_v: float
    burst: bool


class VoltageStation(Station):
    """`rig.daq`. Trials read `spikes`, `spike_times_s`, `edges` and `mean_v`, and set outputs.

    `spikes` and `edges` only grow, so `rig.daq.spikes[seen:]` are the new ones. Every spike
    before `time_s` has been reported.
    """

    device = "daq"
    attribute = "daq"
    changes = (THRESHOLD,)
    timed = True
    source: Daq

    def open(self) -> dict[str, Any]:
        context, recorder = self.context, self.context.recorder
        self.info = info = self.source.open()
        self.settings = context.plan.rig.spikes
        self._live = context.plan.mode != "replay"
        self.spikes: History[Spike] = History(Spike, "<qdiif?")
        self.edges: History[Edge] = History(Edge, "<qdi?")
        self.time_s = self.arrival_s = -math.inf
        self.samples = self.samples_dropped = self.next_sample = 0
        self._last: Block | None = None
        self._gaps_s: list[float] = []  # The start and the end of each.
        self._steps = self._spikes_written = self._edges_written = 0
        self._pulse_ends_s = math.inf
        self._quality_due_s = _QUALITY_EVERY_S
        self._warned: set[tuple[int, str]] = set()
        self._active: set[tuple[bool, int]] = set()
        if info.triggered:
            self.patience_s = math.inf

        self._voltage = recorder.stream("voltage", streams.voltage_columns(len(info.channels)))
        self._blocks = recorder.stream("voltage_blocks", streams.BLOCKS)
        self._electrodes = [i for i, c in enumerate(info.channels) if c.role == "electrode"]
        others = [i for i, c in enumerate(info.channels) if c.role != "electrode"]
        self._sync = SyncInputs(others, info.triggered)
        if self._sync.channels:
            recorder.stream("sync", streams.SYNC)
        if self._live and (info.analog_outputs or info.digital_outputs):
            recorder.stream("outputs", streams.OUTPUTS)
        self._detector = self._make_detector() if self._electrodes else None
        self.cells = self._detector.cells if self._detector else ()
        self._trains = [array("d") for _ in self.cells]
        if self._detector:
            recorder.stream("spikes", streams.SPIKES)
            recorder.stream("thresholds", streams.THRESHOLDS)
        for warning in info.details.get("warnings", ()):
            context.warn(warning)
        on = self._detector.cell_channels if self._detector else ()
        return asdict(info) | {
            "cells": self.cells,
            "cell_channels": [self._electrodes[index] for index in on],
        }

    def _make_detector(self, **changed: Any) -> SpikeDetector:
        channels = [self.info.channels[index] for index in self._electrodes]
        names, ranges_v = [c.name for c in channels], [c.range_v for c in channels]
        settings = self.settings.model_copy(update=changed)
        return SpikeDetector(settings, self.info.rate_hz, names, ranges_v)

    @property
    def ready(self) -> bool:
        """Whether any trigger has come, and the detector has learned the signal."""
        return self._last is not None and (self._detector is None or self._detector.ready)

    def spike_times_s(
        self, cell: int | str, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> NDArray[np.float64]:
        """One cell's spikes in [start_s, stop_s)."""
        train = self._trains[self.cells.index(cell) if isinstance(cell, str) else cell]
        low, high = bisect.bisect_left(train, start_s), bisect.bisect_left(train, stop_s)
        return np.array(train[low:high], np.float64)

    def spans_s(self, start_s: float, stop_s: float) -> list[tuple[float, float]]:
        """The parts of an interval in which no sample was lost."""
        edges_s = [min(max(t, start_s), stop_s) for t in (start_s, *self._gaps_s, stop_s)]
        return [(a, b) for a, b in zip(edges_s[::2], edges_s[1::2], strict=True) if a < b]

    def mean_v(self, start_s: float, stop_s: float) -> NDArray[np.float64]:
        """Each channel's mean over an interval of the last minute. NaN for electrodes."""
        means_v = np.full(len(self.info.channels), np.nan)
        means_v[self._sync.channels] = self._sync.mean_v(start_s, stop_s)
        return means_v

    def set_analog(self, output: int, volts: float) -> None:
        self._set(False, output, float(volts))

    def set_digital(self, line: int, high: bool) -> None:
        self._set(True, line, float(bool(high)))

    def handle(self, datum: Block) -> None:
        if datum.first_sample != self.next_sample:
            self._gap(datum)
        if self._last is None:
            self.patience_s = 1 + getattr(self.context.plan.rig.daq, "timeout_s", 1.0)
            if self.info.triggered and self._live:
                self.context.event("trigger", first_sample_s=datum.time_s)
        count = datum.volts.shape[1]
        self._last, self.arrival_s = datum, datum.arrival_s
        self.next_sample = datum.first_sample + count
        if self._sync.channels:
            for edge in self._sync.take(datum):
                self.edges.append(edge)
        if detector := self._detector:
            volts = datum.volts[self._electrodes] if self._sync.channels else datum.volts
            if found := detector.process(volts, datum.first_sample):
                self._keep(found)
            if not detector.ready:
                return
            count -= detector.dead_samples
        self.time_s = datum.time_s + count * datum.period_s

    def record(self, datum: Block) -> None:
        count = datum.volts.shape[1]
        self._voltage.extend(datum.volts.T)
        self._blocks.append(
            datum.time_s, datum.first_sample, self.samples, count, datum.period_s, datum.arrival_s
        )
        self.samples += count
        self._write_events()
        if self.context.clock.now() >= self._pulse_ends_s:
            self.set_digital(0, False)
        if self._detector and self._detector.steps != self._steps:
            self._steps = self._detector.steps
            self._write_thresholds(self._detector)
            if self._live:
                self._warn(self._detector, self._steps % len(self._electrodes))
            if self.time_s >= self._quality_due_s:
                self._write_quality(self._detector)

    def trial_started(self) -> None:
        if self.info.digital_outputs:
            self.set_digital(0, True)
            self._pulse_ends_s = self.context.clock.now() + _TRIAL_PULSE_S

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
        self.context.event("change", key=key, value=by_name, sample=self.next_sample)
        if detector.ready:
            self._write_thresholds(detector)

    def status(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "samples_dropped": self.samples_dropped,
            "spikes": len(self.spikes),
            "awaiting_trigger": self.info.triggered and self._last is None,
        }

    def make_safe(self) -> None:
        for digital, output in sorted(self._active):
            self._set(digital, output, 0.0)

    def finish(self) -> None:
        if detector := self._detector:
            self._keep(detector.flush())
            self._write_events()
            self._write_quality(detector)
            for index in range(len(self._electrodes)):
                self._warn(detector, index)

    @staticmethod
    def summarise(session: "Session") -> dict[str, Any]:
        voltage = streams.SessionVoltage(session)
        samples = missing = 0
        for last in voltage.blocks()[-1:]:
            samples, missing = last["row"] + last["count"], last["first_sample"] - last["row"]
        reports = session.log("quality")
        return {
            "samples": samples,
            "samples_dropped": 0 if "sweeps_s" in voltage.info["details"] else missing,
            "spikes": len(session.array("spikes")) if voltage.cells else 0,
            "spike_quality": reports[-1].get("channels") if reports else [],
        }

    def _set(self, digital: bool, output: int, value: float) -> None:
        if digital:
            self.source.set_digital(output, bool(value))
            if output == 0:  # A trial that sets this line takes it over from the trial's pulse.
                self._pulse_ends_s = math.inf
        else:
            self.source.set_analog(output, value)
        (self._active.add if value else self._active.discard)((digital, output))
        outputs = self.context.recorder.streams["outputs"]
        outputs.append(self.context.clock.now(), digital, output, value)

    def _gap(self, after: Block) -> None:
        missing = after.first_sample - self.next_sample
        if last := self._last:
            self._gaps_s += [last.time_s + last.volts.shape[1] * last.period_s, after.time_s]
        if self._detector:
            self._keep(self._detector.flush())  # While their own block can still time them.
        if "sweeps_s" not in self.info.details:
            self.samples_dropped += missing
            if self._live:  # A replay carries the run's own faults over.
                message = f"{missing} samples were lost from sample {self.next_sample} on."
                self.context.fault("samples_dropped", message)

    def _keep(self, found: list[Detection]) -> None:
        for sample, channel, cell, amplitude_v, burst in found:
            assert self._last is not None
            time_s = self._last.time_s + (sample - self._last.first_sample) * self._last.period_s
            channel = self._electrodes[channel]
            self.spikes.append(Spike(sample, time_s, channel, cell, amplitude_v, burst))
            if cell != NO_CELL:
                self._trains[cell].append(time_s)

    def _write_events(self) -> None:
        if len(self.spikes) > self._spikes_written:
            for spike in self.spikes[self._spikes_written :]:
                self.context.recorder.streams["spikes"].append(*spike)
            self._spikes_written = len(self.spikes)
        if len(self.edges) > self._edges_written:
            for edge in self.edges[self._edges_written :]:
                self.context.recorder.streams["sync"].append(*edge)
            self._edges_written = len(self.edges)

    def _write_thresholds(self, detector: SpikeDetector) -> None:
        for channel, levels_v in zip(self._electrodes, detector.levels_v(), strict=True):
            self.context.recorder.streams["thresholds"].append(self.time_s, channel, *levels_v)

    def _write_quality(self, detector: SpikeDetector) -> None:
        self._quality_due_s = self.time_s + _QUALITY_EVERY_S
        channels = [detector.quality(index).as_json() for index in range(len(self._electrodes))]
        record = {"type": "quality", "time_s": self.context.clock.now(), "channels": channels}
        self.context.recorder.log("quality", record)

    def _warn(self, detector: SpikeDetector, index: int) -> None:
        for kind, message in detector.quality(index).problems().items():
            if (index, kind) not in self._warned:
                self._warned.add((index, kind))
                self.context.warn(message)
