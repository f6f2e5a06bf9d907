"""The keys of the [projector] section for a real screen."""

from typing import Annotated, Literal

from pydantic import Field

from hardware._projectors._geometry import GeometrySettings
from hardware._projectors._optics import Optics

Side = Annotated[int, Field(ge=16, le=16_384)]


class OpenGlOptions(Optics, GeometrySettings):
    driver: Literal["opengl"] = "opengl"
    """Selects this driver."""
    screen: Annotated[int, Field(ge=0)] | str | None = None
    """The screen's name, or its number, where 0 is the primary. Default: the only other one."""
    allow_primary_screen: bool = False
    """Lets the stimulus cover the operator's own screen. Esc then closes it."""
    window_px: tuple[Side, Side] | None = None
    """Draws in a window of this [width, height], on any screen, to try things out."""
    draw_ahead_frames: Annotated[float, Field(ge=0.1, le=1)] | Literal["auto"] = "auto"
    """How long before a refresh its frame is begun: 0.1 to 1, or as late as drawing allows."""
    refresh_hz: float | None = Field(default=None, ge=10, le=1000)
    """The screen's rate, which paces frames if vertical sync is off. Default: the desktop's."""
