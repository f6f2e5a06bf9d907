"""A dark disc looms beside each free fish, and stays where it is once it is large."""

from typing import TYPE_CHECKING

from pydantic import Field

from rig._contracts import Rig, Steps
from rig._studies.swim._locked import FishExperiment, LockedTrial
from stimuli import LoomingDisc

if TYPE_CHECKING:
    from rig._studies.swim._dish import Fish


class FreeLoomTrial(LockedTrial):
    l_over_v_s: float = Field(default=0.12, gt=0, le=10)
    """The object's half-size over its speed. It collides after 29 times this."""
    offset_deg: float = Field(default=45.0, ge=1, le=80)
    """How far towards `side` its centre is, from straight below the fish."""
    follow_deg: float = Field(default=30.0, ge=0, le=180)
    """It follows the fish, and so keeps its side, until it is this wide."""


class FreeLoom(FishExperiment):
    Trial = FreeLoomTrial
    factor = "l_over_v_s"
    results = (*FishExperiment.results, "escape_fraction")

    def stimulus(self, trial: FreeLoomTrial, side: int) -> LoomingDisc:
        aside_deg, ground = side * trial.offset_deg, self.settings.background
        return LoomingDisc(trial.l_over_v_s, elevation_deg=aside_deg, background=ground)

    def fish_trial(self, rig: Rig, fish: "Fish", trial: FreeLoomTrial) -> Steps:
        disc, start_s = self.stimulus(trial, fish.side), rig.time_s
        fish.show(disc)
        yield from rig.until(
            lambda: disc.size_deg(rig.time_s - start_s) >= trial.follow_deg, trial.duration_s
        )
        fish.stay()
        yield from rig.wait(start_s + trial.duration_s - rig.time_s)
