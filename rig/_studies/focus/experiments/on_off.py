"""Steps on an analog output, wired to a local dipole, tell ON cells from OFF cells."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from analysis.spikes import classify_on_off
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from rig._stations import check_analog_output
from rig._studies.focus._electrode_checks import need_electrode

if TYPE_CHECKING:
    from rig._config import RigConfig


class OnOffSettings(ProtocolSettings):
    output: int = Field(0, ge=0, le=63)
    """The analog output that drives the dipole. A positive voltage must raise the local field."""


class OnOffTrial(TrialSettings):
    step_v: float = Field(0.5, ge=-100, le=100)
    """The output during the step. Both signs are needed to classify a cell."""
    step_s: float = Field(0.5, ge=0.01, le=60)
    """How long the step lasts. The rate before it is measured for as long."""


class OnOff(Experiment):
    """Each trial's `cells` has the rates before and during its step, and the verdict so far."""

    Settings = OnOffSettings
    Trial = OnOffTrial
    needs = ("daq",)
    species = "electric-fish"
    results = ("step_start_s", "observed_s", "cells")
    settings: OnOffSettings

    def check(self, rig: "RigConfig", trials: Sequence[OnOffTrial]) -> None:
        asked = [(f"A step_v of {trial.step_v:g}", trial.step_v) for trial in trials]
        check_analog_output(rig, self.settings.output, asked)

    def setup(self, rig: Rig) -> Steps:
        need_electrode(rig)
        self._steps_v: dict[str, list[float]] = defaultdict(list)
        self._responses: dict[str, list[float]] = defaultdict(list)
        yield from ()

    def trial(self, rig: Rig, trial: OnOffTrial) -> Steps:
        daq = rig.daq
        yield from rig.wait(trial.step_s)
        daq.set_analog(self.settings.output, trial.step_v)
        rig.result["step_start_s"] = start_s = rig.time_s
        yield from rig.wait(trial.step_s)
        daq.set_analog(self.settings.output, 0.0)
        yield from rig.until(lambda: daq.time_s >= start_s + trial.step_s)

        recorded_s = daq.spans_s(start_s - trial.step_s, start_s + trial.step_s)
        cells = []
        for name in daq.cells:
            before_hz, during_hz = (
                _rate_hz(rig, name, from_s, trial.step_s)
                for from_s in (start_s - trial.step_s, start_s)
            )
            if before_hz is not None and during_hz is not None:
                self._steps_v[name].append(trial.step_v)
                self._responses[name].append((during_hz - before_hz) * trial.step_s)
            kind = classify_on_off(self._steps_v[name], self._responses[name])
            cells.append(
                {"cell": name, "before_hz": before_hz, "during_hz": during_hz, "type": kind}
            )
        return {"cells": cells, "observed_s": sum(to_s - from_s for from_s, to_s in recorded_s)}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """Rates are over the time observed, in a result that gives it."""
        return {} if "observed_s" in result else None

    def duration_s(self, trial: OnOffTrial) -> float:
        return 2 * trial.step_s


def _rate_hz(rig: Rig, cell: str, start_s: float, length_s: float) -> float | None:
    """Over the time observed. From under half of the window it would be mostly noise."""
    spans_s = rig.daq.observed_s(cell, start_s, start_s + length_s)
    seen_s = sum(to_s - from_s for from_s, to_s in spans_s)
    spikes = sum(len(rig.daq.spike_times_s(cell, *span_s)) for span_s in spans_s)
    return spikes / seen_s if seen_s >= length_s / 2 else None
