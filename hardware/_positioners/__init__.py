"""Linear stages. The union is the rig file's [positioner]."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from analysis._door import door
from hardware._positioners._grbl import GrblSettings
from hardware._positioners._sim import SimPositionerSettings
from hardware._positioners._zaber import ZaberSettings

if TYPE_CHECKING:
    from hardware._positioners._axis import Axis
else:
    __getattr__ = door(__name__)


PositionerSettings = Annotated[
    SimPositionerSettings | ZaberSettings | GrblSettings, Field(discriminator="driver")
]

__all__ = ["PositionerSettings"]
