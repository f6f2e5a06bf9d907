"""Some of many flickering dots drift to one side of each free fish."""

from pydantic import Field

from rig._studies.swim._locked import FishExperiment, LockedTrial
from stimuli import RandomDots


class FreeDotTrial(LockedTrial):
    coherence: float = Field(default=0.5, ge=0, le=1)
    """The share of the dots that move."""
    speed_mm_s: float = Field(default=10.0, gt=0, le=500)
    """Their speed."""


class FreeDots(FishExperiment):
    Trial = FreeDotTrial
    factor = "coherence"

    def stimulus(self, trial: FreeDotTrial, side: int) -> RandomDots:
        ground = self.settings.background
        return RandomDots(trial.coherence, 90.0 * side, trial.speed_mm_s, background=ground)
