"""Where the fish is on the positioner's axis."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from analysis import InputError
from analysis._settings import Settings
from hardware._devices import PositionerInfo

Length = TypeVar("Length", float, NDArray[np.float64])

_SIMULATED_SKIN_MM = 100.0


@dataclass(frozen=True)
class StageGeometry:
    """Converts between the stage's position and the mounted sphere's distance from the skin."""

    skin_mm: float  # The position at which this sphere touches the skin.
    toward: Literal[1, -1]  # The sign of a move toward the fish.
    clearance_cm: float

    def distance_cm(self, position_mm: Length) -> Length:
        return (self.skin_mm - position_mm) * (self.toward / 10)

    def position_mm(self, distance_cm: float) -> float:
        return self.skin_mm - self.toward * 10 * distance_cm

    def check(self, distance_cm: float) -> None:
        """Refuses a target inside the clearance. No move passes its target, so that is enough."""
        if not distance_cm >= self.clearance_cm:
            raise InputError(
                f"The sphere would come within {distance_cm:g} cm of the skin, and "
                f"stage.clearance_cm is {self.clearance_cm:g}. End the path farther out."
            )


class StageSettings(Settings):
    """Where the fish is. A real positioner needs the first three keys; they have no defaults."""

    skin_mm: float | None = Field(None, ge=-10_000, le=10_000)
    """Position of the homed stage at which the sphere's leading edge would touch the skin."""
    skin_sphere_cm: float | None = Field(None, gt=0, le=10)
    """Diameter of the sphere that was mounted when `skin_mm` was measured."""
    toward_fish: Literal["increasing", "decreasing"] | None = None
    """How the stage's position changes as the sphere approaches the fish."""
    sphere_mount: Literal["centre", "back"] | None = None
    """The point that stays put when spheres are exchanged. Unset, only the sphere that
    `skin_mm` was measured with may run."""
    clearance_cm: float = Field(0.2, ge=0.01, le=10)
    """Nearest that the sphere may ever come to the skin."""
    home: Literal["if-needed", "always", "never"] = "if-needed"
    """When to home the stage before a run. One without an encoder needs it every time. With
    `never`, an unhomed stage is refused."""
    home_end: Literal["low", "high"] = "low"
    """The end that homing drives to, if the controller does not say. Homing toward the fish is
    refused."""
    transit_speed_cm_s: float = Field(2.0, gt=0, le=20)
    """Speed of moves that are not stimuli, such as the one to the starting point."""
    following_error_cm: float = Field(0.5, gt=0, le=10)
    """A stage this far from where its commands should have taken it has stalled."""
    mechanical_stop: bool = False
    """Set if a solid stop, placed for this fish and sphere, ends the travel short of the skin. A
    stage with no encoder or sensor then need not home before each approach."""
    sensor_mm_per_v: float | None = Field(None, ge=-1e6, le=1e6)
    """Scale of the DAQ's input with `role = "stage"`. `fishrig calibrate sensor` finds it."""
    sensor_zero_mm: float | None = Field(None, ge=-1e7, le=1e7)
    """The stage's position at which that input would read 0 V."""
    sensor_tolerance_mm: float = Field(0.5, ge=0.01, le=10)
    """A stage this far from where its sensor sees it has lost steps. Paths must end this far
    outside the clearance."""

    @model_validator(mode="after")
    def _has_a_whole_sensor(self) -> Self:
        if (self.sensor_mm_per_v is None) != (self.sensor_zero_mm is None):
            raise ValueError("give both sensor_mm_per_v and sensor_zero_mm, or neither")
        if self.sensor_mm_per_v == 0:
            raise ValueError("sensor_mm_per_v cannot be 0")
        return self

    def must_home(self, info: PositionerInfo) -> bool:
        """Without an encoder, steps lost in one run would carry over into the next."""
        if self.home == "never" and not info.homed:
            raise InputError('The stage is not homed. Home it, or set stage.home = "if-needed".')
        trusted = info.homed and info.encoder
        return self.home == "always" or (self.home == "if-needed" and not trusted)

    def geometry(self, diameter_cm: float, *, simulated: bool) -> StageGeometry:
        """For a run with a sphere of `diameter_cm`. Raises InputError rather than guess."""
        keys = ("skin_mm", "skin_sphere_cm", "toward_fish")
        missing = [f"stage.{key}" for key in keys if getattr(self, key) is None]
        if missing and not simulated:
            raise InputError(
                f"The rig file does not say where the fish is: set {', '.join(missing)}. "
                "A real positioner never moves on an assumed skin position."
            )
        toward: Literal[1, -1] = -1 if self.toward_fish == "decreasing" else 1
        skin_mm = _SIMULATED_SKIN_MM if self.skin_mm is None else self.skin_mm
        measured_cm = diameter_cm if self.skin_sphere_cm is None else self.skin_sphere_cm
        if not math.isclose(measured_cm, diameter_cm):
            if self.sphere_mount is None:
                raise InputError(
                    f"stage.skin_mm was measured with a {measured_cm:g} cm sphere, but the "
                    f"protocol uses one of {diameter_cm:g} cm. Measure it again and update "
                    "stage.skin_sphere_cm, or set stage.sphere_mount to have it corrected."
                )
            share = 0.5 if self.sphere_mount == "centre" else 1.0
            skin_mm -= toward * 10 * share * (diameter_cm - measured_cm)
        return StageGeometry(skin_mm, toward, self.clearance_cm)
