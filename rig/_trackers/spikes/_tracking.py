"""Spike detection inside the loop."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from analysis import InputError
from analysis.spikes import CellEdit, SpikeSettings, channel_index, without_gaps
from hardware._devices import Block, DaqInfo
from rig._contracts import Tracking
from rig._stations import SessionVoltage
from rig._trackers.spikes._differences import differences
from rig._trackers.spikes._keys import CELL_EDITS, SPIKE_THRESHOLD
from rig._trackers.spikes._ledger import Ledger, spike_history
from rig._trackers.spikes._recorded import SessionSpikes
from rig._trackers.spikes._start import Inputs, starting_point

_QUALITY_EVERY_S = 30.0  # So that a session that is killed has its figures too.
_LEARNED_EVERY_S = 1.0  # For each electrode, where the window shows it or hands it on.


class SpikeTracking(Tracking):
    """Trials read `cells`, `spikes`, `spike_times_s` and `observed_s`, on `rig.spikes` or on
    `rig.daq`.

    `spikes` only grows, so `spikes[seen:]` are the new ones. Every spike before `settled_s` has
    been reported.
    """

    counted_in = "sample"

    def open(self, info: DaqInfo, source: Any) -> dict[str, Any]:
        context = self.context
        self.info = info
        self.settings: SpikeSettings = context.plan.section("spikes")
        self.active = any(channel.role == "electrode" for channel in info.channels)
        self.spikes, self.settled_s = spike_history(), -math.inf if self.active else math.inf
        if not self.active:
            return {"cells": (), "cell_channels": []}
        self._next_sample = self._steps = 0
        self._quality_due_s, self._learned_due_s = _QUALITY_EVERY_S, 0.0
        recorded = SessionVoltage(context.replayed).channels if context.replayed else ()
        self._left_out = {*recorded} - {channel.name for channel in info.channels}
        kept = {
            "windows": tuple(w for w in self.settings.windows if w.channel not in self._left_out),
            "threshold_v": self._of_kept_channels(self.settings.threshold_v),
        }
        self._inputs = inputs = Inputs.of(info, self.settings.model_copy(update=kept))
        self._rows = inputs.rows if len(inputs.rows) < len(info.channels) else None
        learned, self._as_recorded = starting_point(context, inputs, source)
        self._detector = inputs.detector(learned)
        places = dict(zip(inputs.names, inputs.rows, strict=True))
        self._ledger = Ledger(context, self._detector, [places[n] for n in self._detector.channels])
        self.spikes, self._edits = self._ledger.spikes, deque(self.settings.edits)
        self._queue_recorded_edits()
        roster = self._ledger.roster
        stored = inputs.stored(learned)
        return {"cells": roster.names, "cell_channels": roster.channels, "learned": stored}

    @property
    def ready(self) -> bool:
        return not self.active or self._detector.ready

    @property
    def cells(self) -> tuple[str, ...]:
        """Those that count now. Sorting adds to them, and the operator's edits change them."""
        return self._ledger.roster.names if self.active else ()

    def spike_times_s(
        self, cell: int | str, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> NDArray[np.float64]:
        """One cell's spikes in [start_s, stop_s)."""
        return self._ledger.times_s(self._place(cell), start_s, stop_s)

    def observed_s(
        self, cell: int | str, start_s: float, stop_s: float
    ) -> list[tuple[float, float]]:
        """The parts of an interval in which its spikes would have been seen.

        A stretch is marked up to 0.75 s after it began, and later if the cell was misjudged.
        """
        spans_s = self.context.stations[self.device].spans_s(start_s, stop_s)
        return without_gaps(spans_s, self._ledger.marks_s(self._place(cell), start_s))

    def handle(self, datum: Block) -> None:
        if not self.active:
            return
        detector, ledger = self._detector, self._ledger
        self.repeat_changes(self._next_sample)
        if datum.first_sample != self._next_sample and ledger.block:
            self._flush()  # While their own block can still time them.
        count = datum.volts.shape[1]
        ledger.block, self._next_sample = datum, datum.first_sample + count
        volts = datum.volts[self._rows] if self._rows else datum.volts
        if found := detector.process(volts, datum.first_sample):
            ledger.keep(found)
        if detector.ready:
            self.settled_s = datum.time_s + (count - detector.lag_samples) * datum.period_s

    def record(self, datum: Block) -> None:
        if not self.active:
            return
        detector = self._detector
        if detector.steps != self._steps:
            self._steps = detector.steps
            self._make_edits()
            self._ledger.write_notes(self.settled_s)
            self._ledger.write_thresholds(self.settled_s)
            if self.context.plan.mode != "replay":
                self._warn(self._steps % len(detector.channels), finished=False)
            if self.settled_s >= self._quality_due_s:
                self._write_quality()
            if self.settled_s >= self._learned_due_s:
                self._write_learned()
        self._ledger.write_spikes()

    def change(self, key: str, value: Any) -> None:
        """A threshold is signed volts, or None for automatic; alone, or in a dict by electrode.

        An edit is a `CellEdit`, as a dict.
        """
        if not self.active:
            raise InputError("There is no electrode, so nothing about spikes can be changed.")
        value = self._edit(value) if key == CELL_EDITS else self._set_thresholds(value)
        self.context.event("change", key=key, value=value, sample=self._next_sample)

    def repeat(self, change: dict[str, Any]) -> None:
        key, value = change["key"], change["value"]
        try:
            self.change(key, self._of_kept_channels(value) if key == SPIKE_THRESHOLD else value)
        except InputError as error:
            self.context.warn(f"A change that was made in the run cannot be repeated. {error}")

    def status(self) -> dict[str, Any]:
        return {"spikes": len(self.spikes)}

    def finish(self) -> None:
        if not self.active:
            return
        self.repeat_changes(self._next_sample)
        if self._ledger.block:
            self._flush()
        if refusal := self._make_edits():
            self.context.warn(f"{len(self._edits)} of spikes.edits could not be made. {refusal}")
        self._ledger.write_spikes()
        self._write_quality()
        self._write_learned()
        for index in range(len(self._detector.channels)):
            self._warn(index, finished=True)
        self._compare()

    def _place(self, cell: int | str) -> int:
        return self.cells.index(cell) if isinstance(cell, str) else range(len(self.cells))[cell]

    def _flush(self) -> None:
        self._ledger.keep(self._detector.flush())
        self._ledger.write_notes(max(self.settled_s, 0.0))

    def _set_thresholds(self, value: Any) -> Any:
        detector = self._detector
        by_name = value if isinstance(value, dict) else dict.fromkeys(detector.channels, value)
        for name, volts in by_name.items():  # All are checked before any is applied.
            channel_index(name, detector.channels, "The threshold")
            if volts is not None and not (isinstance(volts, int | float) and 0 < abs(volts) < 1e30):
                raise InputError(f"A threshold must be volts above or below zero, not {volts!r}.")
        for name, volts in by_name.items():
            detector.set_threshold(name, volts)
        if detector.ready:
            self._ledger.write_thresholds(self.settled_s)
        return by_name

    def _edit(self, value: Any) -> Any:
        try:
            edit = CellEdit.model_validate(value)
        except ValidationError as error:
            raise InputError(
                "An edit has an action (merge, split, rename, discard or restore) and a cell."
            ) from error
        self._detector.edit(edit)
        self._write_learned()
        return edit.model_dump()

    def _make_edits(self) -> str | None:
        """Those of the settings that can be made by now. Returns why the next cannot."""
        while self._edits:
            try:
                self._detector.edit(self._edits[0])
            except InputError as error:
                return str(error)
            self._edits.popleft()
            self._learned_due_s = 0.0
        return None

    def _queue_recorded_edits(self) -> None:
        """A run's edits hold only for the cells that it found, and further ones come on top."""
        context = self.context
        events = context.replayed.log("events") if context.replayed else []
        edits = [e for e in events if e["type"] == "change" and e.get("key") == CELL_EDITS]
        changes = [event for event in self.recorded_changes if event["key"] != CELL_EDITS]
        if edits and not self._as_recorded:
            context.warn("The cells are learned anew, so the run's edits of them are not repeated.")
        changes += edits if self._as_recorded else []
        self.recorded_changes = deque(sorted(changes, key=lambda event: event["sample"]))

    def _of_kept_channels(self, thresholds_v: Any) -> Any:
        """A replay with `--channel` leaves some of its session's electrodes out."""
        if not isinstance(thresholds_v, dict):
            return thresholds_v
        return {name: v for name, v in thresholds_v.items() if name not in self._left_out}

    def _write_quality(self) -> None:
        detector, self._quality_due_s = self._detector, self.settled_s + _QUALITY_EVERY_S
        channels = [detector.quality(index).as_json() for index in range(len(detector.channels))]
        record = {"type": "quality", "time_s": self.context.clock.now(), "channels": channels}
        self.context.recorder.log("quality", record)

    def _write_learned(self) -> None:
        wait_s = _LEARNED_EVERY_S * len(self._detector.channels)
        if self.context.plan.mode != "preview":
            wait_s *= 5 if self.settings.sort else 60
        self._learned_due_s = self.settled_s + wait_s
        record = {"type": "learned", "time_s": self.context.clock.now(), "tracker": self.kind.name}
        stored = self._inputs.stored(self._detector.learned())
        self.context.recorder.log("learned", record | {"learned": stored})

    def _warn(self, index: int, finished: bool) -> None:
        for kind, message in self._detector.quality(index).problems(finished).items():
            self.context.warn_once(("spikes", index, kind), message)

    def _compare(self) -> None:
        session, roster = self.context.replayed, self._ledger.roster
        if not (session and "spikes" in session.streams):
            return
        trains: dict[str, dict[str, Any]] = {name: {} for name in self._detector.channels}
        for name, channel in zip(roster.names, roster.channels, strict=True):
            trains[self.info.channels[channel].name][name] = self.spike_times_s(name)
        source = SessionSpikes(session)
        why = "That follows from the settings given."
        if not self.context.overridden("spikes"):
            why = "The source was made by another release, or was cut short."
        if message := differences(source, trains, self.settled_s, why):
            self.context.warn(message)
