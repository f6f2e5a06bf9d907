"""Linear stages. The union is the rig file's [positioner]."""

from typing import Annotated

from pydantic import Field

from hardware._positioners._grbl_settings import GrblSettings
from hardware._positioners._sim import SimPositionerSettings
from hardware._positioners._zaber_settings import ZaberSettings

PositionerSettings = Annotated[
    SimPositionerSettings | ZaberSettings | GrblSettings, Field(discriminator="driver")
]

__all__ = ["PositionerSettings"]
