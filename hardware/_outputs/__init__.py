"""Named outputs, for lights and valves. The union is a rig file's [outputs.NAME]."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from analysis._door import door
from hardware._outputs._drivers import FirmataOutput, NiOutput, SimOutput, check_wiring

if TYPE_CHECKING:
    from hardware._outputs._bank import OutputBank
    from hardware._outputs._pattern import Pattern, pulses, waveform
else:
    __getattr__ = door(__name__)


OutputSettings = Annotated[SimOutput | NiOutput | FirmataOutput, Field(discriminator="driver")]
