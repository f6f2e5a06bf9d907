"""Steps on an analog output, wired to a local dipole, tell ON cells from OFF cells."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from analysis import InputError
from analysis.spikes import classify_on_off
from hardware._daqs import ANALOG_OUTPUTS
from rig._contracts import Experiment, ProtocolSettings, Rig, Steps, TrialSettings
from rig._studies.focus.experiments.baseline import need_electrode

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
    results = ("step_start_s", "cells")
    settings: OnOffSettings

    def check(self, rig: "RigConfig", trials: Sequence[OnOffTrial]) -> None:
        daq, output = rig.daq, self.settings.output
        assert daq is not None
        if daq.driver == "sim":
            outputs, low_v, high_v = ANALOG_OUTPUTS, -daq.range_v, daq.range_v
        else:
            outputs, high_v = len(daq.analog_outputs), daq.output_range_v
            low_v = 0.0 if daq.unipolar_outputs else -high_v
        if output >= outputs:
            raise InputError(
                f"This protocol needs analog output {output}, and the DAQ has {outputs}. "
                "Add it to the rig's daq.analog_outputs, or change the protocol's output."
            )
        if beyond := [trial.step_v for trial in trials if not low_v <= trial.step_v <= high_v]:
            raise InputError(
                f"A step_v of {beyond[0]:g} is beyond the DAQ's outputs. "
                f"Keep it from {low_v:g} to {high_v:g} V."
            )

    def setup(self, rig: Rig) -> Steps:
        need_electrode(rig)
        self._steps_v: list[float] = []
        self._responses: dict[str, list[int]] = defaultdict(list)
        yield from ()

    def trial(self, rig: Rig, trial: OnOffTrial) -> Steps:
        daq, dropped = rig.daq, rig.daq.samples_dropped
        yield from rig.wait(trial.step_s)
        daq.set_analog(self.settings.output, trial.step_v)
        rig.result["step_start_s"] = start_s = rig.time_s
        yield from rig.wait(trial.step_s)
        daq.set_analog(self.settings.output, 0.0)
        yield from rig.until(lambda: daq.time_s >= start_s + trial.step_s)

        whole, cells = daq.samples_dropped == dropped, []
        counts = {
            name: [
                len(daq.spike_times_s(name, from_s, from_s + trial.step_s))
                for from_s in (start_s - trial.step_s, start_s)
            ]
            for name in daq.cells
        }
        self._steps_v += [trial.step_v] * whole
        for name, (before, during) in counts.items():
            self._responses[name] += [during - before] * whole
            rates = {"before_hz": before / trial.step_s, "during_hz": during / trial.step_s}
            kind = classify_on_off(self._steps_v, self._responses[name])
            cells.append({"cell": name, **rates, "type": kind})
        return {"cells": cells}

    def duration_s(self, trial: OnOffTrial) -> float:
        return 2 * trial.step_s
