"""A webcam's size, format and rate: set in the order that its system needs, and then measured."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeInt

from analysis._errors import InputError
from hardware._cameras._live import Grab
from hardware._cameras._live_settings import LiveCameraSettings
from hardware._cameras._watched_rate import RATE_TOLERANCE, WATCHES, watched_fps


class OpenCvOptions(LiveCameraSettings):
    driver: Literal["opencv"]
    """Selects this driver."""
    device: NonNegativeInt | Path = Field(union_mode="left_to_right")
    """The camera's number, from 0, or its device file."""
    backend: Literal["auto", "dshow", "msmf", "v4l2", "avfoundation"] = "auto"
    """The system's video interface. "auto" is dshow on Windows and v4l2 on Linux."""
    fps: float = Field(30.0, ge=1, le=10_000)
    """Frames a second."""
    width_px: int | None = Field(None, ge=16, le=16384)
    """Width of the camera's video mode. `region` is then cut from it in software."""
    height_px: int | None = Field(None, ge=16, le=16384)
    """Height of the camera's video mode."""
    fourcc: str | None = Field(None, pattern=r"^[ -~]{4}$")
    """Format on the wire. Most webcams reach their highest rates only with "MJPG"."""
    gain: float | None = None
    """Gain, in the camera's own units. Left as it is if not given."""


def set_mode(cv2: Any, capture: Any, settings: OpenCvOptions, backend: str) -> None:
    """Raises InputError if the camera keeps another size."""
    sides = {"width_px": cv2.CAP_PROP_FRAME_WIDTH, "height_px": cv2.CAP_PROP_FRAME_HEIGHT}
    # OpenCV applies a size only once it has both sides.
    size = {side: getattr(settings, key) or capture.get(side) for key, side in sides.items()}
    steps = [*size.items()] if settings.width_px or settings.height_px else []
    rate = [(cv2.CAP_PROP_FPS, settings.fps)]
    code = settings.fourcc
    fourcc = [(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*code))] if code else []
    # DirectShow forgets the format at each change of size or rate. Video4Linux cuts the rate
    # down to what the format of the moment allows, and keeps it so.
    for knob, value in rate + steps + fourcc if backend == "dshow" else fourcc + steps + rate:
        capture.set(knob, value)
    wanted, got = ([round(get(side)) for side in size] for get in (size.__getitem__, capture.get))
    if steps and got != wanted:
        raise InputError(
            f"Camera {settings.device} has no video mode of {wanted[0]} × {wanted[1]}, and gives "
            f"{got[0]} × {got[1]}. Set camera.width_px and camera.height_px to a mode that it has."
        )


def real_fps(take: Callable[[], Grab], settings: OpenCvOptions) -> float:
    """The rate at which `take` gives frames, since DirectShow reports whatever it was asked for.

    Raises InputError if that is too slow.
    """
    for _ in range(WATCHES):
        fps = watched_fps(take)
        if abs(fps / settings.fps - 1) <= RATE_TOLERANCE:
            return settings.fps
    if fps < settings.fps:
        raise InputError(
            f"Camera {settings.device} reaches only {fps:.3g} fps of the {settings.fps:g} asked "
            'for. Set camera.fourcc = "MJPG", choose a smaller video mode, shorten '
            "camera.exposure_ms, or lower camera.fps."
        )
    return fps
