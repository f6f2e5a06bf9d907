"""The displays that a rig file's [projector] can choose."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from analysis._door import door
from hardware._projectors._opengl import OpenGlSettings
from hardware._projectors._sim import SimProjectorSettings

if TYPE_CHECKING:
    from hardware._projectors._offscreen import OffscreenPainter
    from hardware._projectors._painter_process import PainterProcess
else:
    __getattr__ = door(__name__)


ProjectorSettings = Annotated[SimProjectorSettings | OpenGlSettings, Field(discriminator="driver")]

__all__ = ["ProjectorSettings"]
