"""Data acquisition devices. The union is the rig file's [daq]."""

from typing import Annotated

from pydantic import Field

from hardware._daqs._ni_settings import NiDaqSettings
from hardware._daqs._sim import SimDaqSettings

DaqSettings = Annotated[SimDaqSettings | NiDaqSettings, Field(discriminator="driver")]

__all__ = ["DaqSettings"]
