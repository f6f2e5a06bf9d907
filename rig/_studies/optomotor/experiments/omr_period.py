"""The optomotor response by speed and spatial period (Portugues et al. 2015, Fig. 4B)."""

from pydantic import Field

from rig._contracts import Rig, Steps
from rig._studies.optomotor.experiments.omr import Omr, OmrSettings, OmrTrial


class OmrPeriodSettings(OmrSettings):
    adapt_s: float = Field(default=5.0, ge=0, le=3600)
    """How long the new stripes stand still first, so that their appearing is not the stimulus."""


class OmrPeriod(Omr):
    Settings = OmrPeriodSettings
    settings: OmrPeriodSettings

    def trial(self, rig: Rig, trial: OmrTrial) -> Steps:
        rig.screen.show(self._grating(trial).halted())
        yield from rig.wait(self.settings.adapt_s)
        return (yield from super().trial(rig, trial))

    def duration_s(self, trial: OmrTrial) -> float:
        return self.settings.adapt_s + super().duration_s(trial)
