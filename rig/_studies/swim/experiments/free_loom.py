"""A dark disc looms beside each free fish, and stays where it began."""

from pydantic import Field

from rig._studies.swim._locked import Locked, LockedTrial
from stimuli import LoomingDisc


class FreeLoomTrial(LockedTrial):
    l_over_v_s: float = Field(default=0.12, gt=0, le=10)
    """The object's half-size over its speed. It collides after 29 times this."""
    offset_deg: float = Field(default=45.0, ge=1, le=80)
    """How far towards `side` its centre is, from straight below the fish."""


class FreeLoom(Locked):
    Trial = FreeLoomTrial
    factor = "l_over_v_s"
    follows = False

    def stimulus(self, trial: FreeLoomTrial, side: int) -> LoomingDisc:
        aside_deg, ground = side * trial.offset_deg, self.settings.background
        return LoomingDisc(trial.l_over_v_s, elevation_deg=aside_deg, background=ground)
