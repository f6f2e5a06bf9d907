"""Stripes drift to one side of each free fish, whichever way it faces."""

from pydantic import Field

from rig._studies.swim._locked import FishExperiment, LockedTrial
from stimuli import Grating


class StripeTrial(LockedTrial):
    speed_mm_s: float = Field(default=10.0, ge=0, le=500)
    """The stripes' speed."""
    period_mm: float = Field(default=10.0, gt=0, le=1000)
    """Their period."""
    direction_deg: float = Field(default=90.0, ge=0, le=180)
    """How far towards `side` they move, from straight ahead."""


class FreeOmr(FishExperiment):
    Trial = StripeTrial
    factor = "speed_mm_s"

    def stimulus(self, trial: StripeTrial, side: int) -> Grating:
        return Grating(trial.period_mm, trial.speed_mm_s, direction_deg=side * trial.direction_deg)
