"""The displays that a rig file's [projector] can choose."""

from typing import Annotated

from pydantic import Field

from hardware._projectors._opengl import OpenGlSettings
from hardware._projectors._sim import SimProjectorSettings

ProjectorSettings = Annotated[SimProjectorSettings | OpenGlSettings, Field(discriminator="driver")]

__all__ = ["ProjectorSettings"]
