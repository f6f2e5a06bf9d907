"""Some of many flickering dots drift sideways, and the larva decides which way to turn."""

import math
from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from rig._contracts import Rig, Steps
from rig._studies.turning._virtual_world import VirtualWorld, WorldSettings, WorldTrial, interbout_s
from stimuli import Placed, RandomDots


class DotSettings(WorldSettings):
    speed_mm_s: float = Field(default=10.0, gt=0, le=500)
    """The coherent dots' speed."""
    lifetime_s: float = Field(default=0.2, ge=0.01, le=3600)
    """A dot's mean life."""
    diameter_mm: float = Field(default=0.6, ge=0.01, le=100)
    """A dot's width."""
    dots_mm2: float = Field(default=0.3, ge=1e-4, le=1000)
    """Their density."""
    level: float = Field(default=1.0, ge=0, le=1)
    """Their light."""
    background: float = Field(default=0.0, ge=0, le=1)
    """The light between them."""

    @model_validator(mode="after")
    def _dots_fit(self) -> Self:
        RandomDots(diameter_mm=self.diameter_mm, dots_mm2=self.dots_mm2)
        return self


class DotTrial(WorldTrial):
    coherence: float = Field(default=0.5, ge=0, le=1)
    """The share of the dots that move."""
    side: Literal["left", "right"] = "left"
    """Where they move to. It is locked to the larva's heading again after each bout."""


class Dots(VirtualWorld):
    Settings = DotSettings
    Trial = DotTrial
    stimuli = (Placed(RandomDots()),)
    results = ("with_fraction", "bouts", "interbout_s", "motion_start_s", "motion_end_s")
    settings: DotSettings

    def background(self) -> RandomDots:
        names = {"speed_mm_s", "lifetime_s", "diameter_mm", "dots_mm2", "level", "background"}
        return RandomDots(**self.settings.model_dump(include=names))

    def trial(self, rig: Rig, trial: DotTrial) -> Steps:
        flicker = replace(self.background(), seed=rig.screen.context.plan.seed % 2**24)
        sign, dots, locked_rad = 1 if trial.side == "left" else -1, flicker, math.nan

        def sideways() -> RandomDots:
            nonlocal dots, locked_rad
            if locked_rad != self.heading_rad and (dots is flicker or not self.swimming(rig)):
                locked_rad = self.heading_rad
                towards_deg = math.degrees(locked_rad) + 90 * sign
                dots = replace(flicker, coherence=trial.coherence, direction_deg=towards_deg)
            return dots

        yield from self.wait_in(rig, trial, flicker)
        swims = yield from self.swim_through(rig, trial, sideways)
        self.stand(rig, flicker)
        agreeing = sum(sign * swim.turn_deg > 0 for swim in swims)
        return {
            "with_fraction": agreeing / len(swims) if swims else None,
            "bouts": len(swims),
            "interbout_s": interbout_s(swims),
        }
