"""One side of each free fish is bright and the other dark, whichever way it faces."""

from pydantic import Field

from rig._studies.swim._locked import FishExperiment, LockedTrial
from stimuli import Blank, SplitField


class SplitTrial(LockedTrial):
    contrast: float = Field(default=1.0, ge=0, le=1)
    """How much brighter `side` is than the other side."""


class Phototaxis(FishExperiment):
    Trial = SplitTrial
    factor = "contrast"

    def stimulus(self, trial: SplitTrial, side: int) -> SplitField:
        half = side * trial.contrast / 2
        return SplitField(Blank(0.5 + half), Blank(0.5 - half))
