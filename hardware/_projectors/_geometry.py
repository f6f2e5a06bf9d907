"""What every projector's settings say about the screen that the animal faces."""

from typing import Literal

from pydantic import Field

from hardware._settings import DeviceSettings
from stimuli._screen import Screen


class GeometrySettings(DeviceSettings):
    surface: Literal["flat", "cylinder"] = "flat"
    """The screen's shape. A cylinder curves round the eye, along the animal's heading."""
    distance_mm: float = Field(default=5.0, gt=0, le=10_000)
    """From the eye to the nearest point of the screen; a cylinder's radius."""

    @property
    def geometry(self) -> Screen:
        return Screen(self.surface, self.distance_mm)
