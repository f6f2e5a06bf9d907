"""Spontaneous firing, with no stimulus."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from pydantic import Field

from analysis.spikes import pooled_statistics
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._studies.focus._electrode_checks import need_electrode


class BaselineTrial(TrialSettings):
    duration_s: float = Field(60.0, gt=0, le=86_400)
    """How long to record."""


class Baseline(Experiment):
    Trial = BaselineTrial
    needs = ("daq",)
    species = "electric-fish"
    results = ("cells",)

    def setup(self, rig: Rig) -> Steps:
        need_electrode(rig)
        yield from ()

    def trial(self, rig: Rig, trial: BaselineTrial) -> Steps:
        daq, start_s = rig.daq, rig.time_s
        stop_s = start_s + trial.duration_s
        yield from rig.until(lambda: daq.time_s >= stop_s)
        cells = []
        for name in daq.cells:
            spans_s = daq.observed_s(name, start_s, stop_s)
            recorded_s = sum(to_s - from_s for from_s, to_s in spans_s)
            stretches = [daq.spike_times_s(name, *span_s) for span_s in spans_s]
            found = pooled_statistics(stretches, recorded_s, daq.settings.burst_isi_s)
            cells.append({"cell": name, **asdict(found)})
            yield
        return {"cells": cells}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any]:
        """The statistics are over the stretches that were recorded."""
        return {}

    def duration_s(self, trial: BaselineTrial) -> float:
        return trial.duration_s
