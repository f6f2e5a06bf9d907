"""The DAQ's part of the loop: raw voltage, sync inputs and outputs."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Block, Daq
from rig._contracts import Figure, Gap, Station
from rig._session import Session, latest
from rig._stations._history import History
from rig._stations._recorded_voltage import BLOCKS, OUTPUTS, SYNC, SessionVoltage, voltage_columns
from rig._stations._sync_inputs import Edge, Samples, SyncInputs

_TRIAL_PULSE_S = 0.01


class DaqStation(Station):
    """`rig.daq`. Trials read `edges` and `mean_v`, set outputs, and reach its trackers' values.

    `edges` only grows, so `rig.daq.edges[seen:]` are the new ones.
    """

    device = "daq"
    attribute = "daq"
    timed = True
    source: Daq

    def open(self) -> dict[str, Any]:
        context, recorder = self.context, self.context.recorder
        self.info = info = self.source.open()
        self._live = context.plan.mode != "replay"
        self.edges: History[Edge] = History(Edge, "<qdi?")
        self.arrival_s = self._end_s = -math.inf
        self.samples = self.samples_dropped = self.next_sample = 0
        self._gaps_s: list[float] = []  # The start and the end of each.
        self._edges_written = 0
        self._pulse_ends_s = math.inf
        self._active: set[tuple[bool, int]] = set()
        if info.triggered:
            self.patience_s = math.inf

        self._voltage = recorder.stream("voltage", voltage_columns(len(info.channels)))
        self._blocks = recorder.stream("voltage_blocks", BLOCKS)
        others = [i for i, c in enumerate(info.channels) if c.role != "electrode"]
        self._sync = SyncInputs(others, info.triggered)
        if self._sync.channels:
            recorder.stream("sync", SYNC)
        if self._live and (info.analog_outputs or info.digital_outputs):
            recorder.stream("outputs", OUTPUTS)
        facts = self.open_trackers(info)
        for warning in info.details.get("warnings", ()):
            context.warn(warning)
        return asdict(info) | facts

    def __getattr__(self, name: str) -> Any:
        """What its default tracker has is here too, as `rig.daq.spikes`."""
        for tracker in vars(self).get("trackers", ()):
            if tracker.kind.default and hasattr(tracker, name):
                return getattr(tracker, name)
        raise AttributeError(f"rig.daq has no {name}.")

    @property
    def ready(self) -> bool:
        """Whether any trigger has come, and the trackers have learned the signal."""
        return self.next_sample > 0 and super().ready

    @property
    def time_s(self) -> float:
        """All that happened before it has been reported."""
        return min(
            self._end_s, *(getattr(t, "settled_s", math.inf) for t in self.trackers), math.inf
        )

    def spans_s(self, start_s: float, stop_s: float) -> list[tuple[float, float]]:
        """The parts of an interval in which no sample was lost."""
        edges_s = [min(max(t, start_s), stop_s) for t in (start_s, *self._gaps_s, stop_s)]
        return [(a, b) for a, b in zip(edges_s[::2], edges_s[1::2], strict=True) if a < b]

    def mean_v(self, start_s: float, stop_s: float) -> NDArray[np.float64]:
        """Each channel's mean over an interval of the last minute. NaN for electrodes."""
        means_v = np.full(len(self.info.channels), np.nan)
        means_v[self._sync.channels] = self._sync.mean_v(start_s, stop_s)
        return means_v

    def samples_of(self, channel: int, start_s: float, stop_s: float) -> Samples:
        """The times and volts of a sync input, over an interval of the last minute."""
        return self._sync.samples_of(channel, start_s, stop_s)

    def set_analog(self, output: int, volts: float) -> None:
        self._set(False, output, float(volts))

    def set_digital(self, line: int, high: bool) -> None:
        self._set(True, line, float(bool(high)))

    def handle(self, datum: Block) -> None:
        if datum.first_sample != self.next_sample:
            self._account_for_gap(datum)
        if not self.next_sample:
            self.patience_s = 1 + getattr(self.context.plan.rig.daq, "timeout_s", 1.0)
            if self.info.triggered and self._live:
                self.context.event("trigger", first_sample_s=datum.time_s)
        count = datum.volts.shape[1]
        self.arrival_s, self._end_s = datum.arrival_s, datum.time_s + count * datum.period_s
        self.next_sample = datum.first_sample + count
        if self._sync.channels:
            for edge in self._sync.take(datum):
                self.edges.append(edge)
        for tracker in self.trackers:
            tracker.handle(datum)

    def record(self, datum: Block) -> None:
        count = datum.volts.shape[1]
        self._voltage.extend(datum.volts.T)
        self._blocks.append(
            datum.time_s, datum.first_sample, self.samples, count, datum.period_s, datum.arrival_s
        )
        self.samples += count
        if len(self.edges) > self._edges_written:
            for edge in self.edges[self._edges_written :]:
                self.context.recorder.streams["sync"].append(*edge)
            self._edges_written = len(self.edges)
        if self.context.clock.now() >= self._pulse_ends_s:
            self.set_digital(0, False)
        for tracker in self.trackers:
            tracker.record(datum)

    def trial_started(self) -> None:
        if self.info.digital_outputs:
            self.set_digital(0, True)
            self._pulse_ends_s = self.context.clock.now() + _TRIAL_PULSE_S

    def status(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "samples_dropped": self.samples_dropped,
            "awaiting_trigger": self.info.triggered and not self.next_sample,
        }

    def make_safe(self) -> None:
        for digital, output in sorted(self._active):
            self._set(digital, output, 0.0)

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

    def _account_for_gap(self, after: Block) -> None:
        missing = after.first_sample - self.next_sample
        from_s = self._end_s if self.next_sample else after.time_s - missing * after.period_s
        if self.next_sample:
            self._gaps_s += [from_s, after.time_s]
        if "sweeps_s" not in self.info.details:
            self.samples_dropped += missing
            if self._live:  # A replay carries the run's own faults over.
                gap = Gap("samples_dropped", self.device, from_s, after.time_s)
                self.context.gap(gap, "The DAQ lost samples")

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        voltage = SessionVoltage(session)
        samples = missing = 0
        for last in voltage.blocks()[-1:]:
            samples, missing = last["row"] + last["count"], last["first_sample"] - last["row"]
        dropped = 0 if "sweeps_s" in voltage.info["details"] else missing
        return {"samples": samples, "samples_dropped": dropped}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        return {"Samples": "{samples:,}: {samples_dropped:,} dropped".format_map(summary)}

    @staticmethod
    def health(session: Session, device: str, time_s: float) -> dict[str, Figure]:
        if (block := latest(session, "voltage_blocks", time_s)) is None:
            return {}
        figures = {"DAQ": Figure(f"{1e-3 / block['period_s']:.3g} kHz")}
        if "sweeps_s" not in session.manifest["devices"]["daq"].get("details", {}):
            lost = int(block["first_sample"] - block["row"])
            figures["Samples lost"] = Figure(f"{lost:,}", lost > 0)
        return figures
