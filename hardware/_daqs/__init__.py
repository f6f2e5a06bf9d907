"""Data acquisition devices. The union is the rig file's [daq]."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from analysis._door import door
from hardware._daqs._ni import NiDaqSettings
from hardware._daqs._sim import SimDaqSettings

if TYPE_CHECKING:
    from hardware._daqs._file import FileDaq, PlayedDaq
    from hardware._daqs._ni_errors import explained
    from hardware._daqs._ni_find import find_ni_devices
    from hardware._daqs._sim_options import ANALOG_OUTPUTS
else:
    __getattr__ = door(__name__)


DaqSettings = Annotated[SimDaqSettings | NiDaqSettings, Field(discriminator="driver")]

__all__ = ["DaqSettings"]
