"""What the [camera] sections of real cameras have in common."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from analysis._settings import Settings
from hardware._settings import DeviceSettings

Value = bool | int | float | str


class Region(Settings):
    """A rectangle of the sensor."""

    x_px: int = Field(0, ge=0)
    """Left edge."""
    y_px: int = Field(0, ge=0)
    """Top edge."""
    width_px: int = Field(ge=16, le=16384)
    """Width. A camera may round it, and the other three, down to its own step."""
    height_px: int = Field(ge=16, le=16384)
    """Height. Fewer rows usually allow a higher frame rate."""


class LiveCameraSettings(DeviceSettings):
    fps: float = Field(200.0, ge=1, le=10_000)
    """Frames a second. With a trigger, the rate at which the pulses come."""
    exposure_ms: float | None = Field(None, gt=0, le=1000)
    """Exposure time. Left as it is on the camera if not given."""
    region: Region | None = None
    """The part of the sensor to use. Left as it is on the camera if not given."""
    transfer_ms: float = Field(0.0, ge=0, le=1000)
    """Shortest delay from the end of an exposure to the frame's arrival, if you have measured
    it. Never give more than the true delay."""
    timeout_s: float = Field(2.0, ge=0.05, le=3600)
    """The camera has stalled if no frame comes for this long."""


class FeatureCameraSettings(LiveCameraSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("exposure_ms", "gain_db")  # While it streams.

    serial: str | None = None
    """The camera's serial number or user-defined name. Needed if there are several."""
    gain_db: float | None = Field(None, ge=-20, le=100)
    """Gain. Left as it is on the camera if not given."""
    pixel_format: Literal["Mono8", "Mono10", "Mono12", "Mono16"] = "Mono8"
    """Bit depth. More than 8 bits are scaled to fill 16."""
    trigger: str | None = Field(None, min_length=1)
    """The input whose pulses each start a frame, such as "Line1". Free-running if not given."""
    trigger_edge: Literal["rising", "falling"] = "rising"
    """The edge of the trigger that starts a frame."""
    strobe: str | None = Field(None, min_length=1)
    """The output to hold active during each exposure, such as "Line2" or "SyncOut1"."""
    features: dict[str, Value] = Field(default_factory=dict)
    """Other GenICam features by name, such as `BinningVertical = 2`. Set first, in order."""

    @model_validator(mode="after")
    def _exposure_fits(self) -> Self:
        if self.exposure_ms is not None and self.exposure_ms * self.fps > 1000:
            raise ValueError(
                f"an exposure of {self.exposure_ms:g} ms does not fit in a frame at "
                f"{self.fps:g} fps. Use at most {1000 / self.fps:.3g} ms, or lower fps"
            )
        return self
