"""Stripes move in some direction through a virtual world, and the larva turns to follow them."""

import math
from dataclasses import replace
from typing import Literal

from pydantic import Field

from rig._contracts import Rig, Steps
from rig._studies.turning._virtual_world import VirtualWorld, WorldSettings, WorldTrial, interbout_s
from stimuli import Grating, Placed


class DirectionSettings(WorldSettings):
    period_mm: float = Field(default=10.0, ge=0.1, le=1000)
    """The stripes' spatial period."""
    profile: Literal["square", "sine"] = "square"
    """Their waveform."""
    contrast: float = Field(default=1.0, ge=0, le=1)
    """Their Michelson contrast."""


class DirectionTrial(WorldTrial):
    direction_deg: float = Field(default=0.0, ge=-360, le=360)
    """Where the stripes go, from the heading at which they start: 90 is to the larva's left."""
    speed_mm_s: float = Field(default=10.0, ge=0, le=500)
    """Their speed in the world."""


class OmrDirection(VirtualWorld):
    Settings = DirectionSettings
    Trial = DirectionTrial
    stimuli = (Placed(Grating()),)
    results = (
        *("turn_deg", "first_turn_deg", "alignment", "distance_mm", "bouts", "interbout_s"),
        *("motion_start_s", "motion_end_s"),
    )
    settings: DirectionSettings

    def background(self) -> Grating:
        s = self.settings
        return Grating(s.period_mm, contrast=s.contrast, profile=s.profile)

    def trial(self, rig: Rig, trial: DirectionTrial) -> Steps:
        def facing() -> Grating:
            towards_deg = trial.direction_deg + math.degrees(self.heading_rad)
            return replace(self.background(), direction_deg=towards_deg)

        yield from self.wait_in(rig, trial, facing())
        still, place_mm = facing(), self.place_mm
        moving = replace(still, speed_mm_s=trial.speed_mm_s)
        swims = yield from self.swim_through(rig, trial, lambda: moving)
        self.stand(rig, still)
        return {
            "turn_deg": sum(swim.turn_deg for swim in swims),
            "first_turn_deg": swims[0].turn_deg if swims else None,
            "alignment": math.cos(self.heading_rad - math.radians(moving.direction_deg)),
            "distance_mm": abs(self.place_mm - place_mm),
            "bouts": len(swims),
            "interbout_s": interbout_s(swims),
        }
