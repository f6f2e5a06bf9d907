"""The keys of [positioner] that every serial controller has."""

from pydantic import Field

from hardware._settings import DeviceSettings


class SerialSettings(DeviceSettings):
    port: str = Field(min_length=1)
    """The serial port, such as "COM3" or "/dev/ttyUSB0"."""
    baud: int = Field(115_200, ge=1200, le=3_000_000)
    """The controller's baud rate."""
    travel_mm: float = Field(gt=0, le=5000)
    """Full travel of the stage. Runs narrow the controller's own limit, so it cannot tell."""
    max_speed_mm_s: float | None = Field(None, gt=0, le=5000)
    """Highest speed that the loaded stage can follow. If not given, the controller's setting."""
    max_accel_mm_s2: float | None = Field(None, gt=0, le=100_000)
    """Highest acceleration that it can follow. If not given, the controller's setting."""
    poll_hz: float = Field(100.0, ge=2, le=500)
    """How often the position is read."""
    timeout_s: float = Field(0.5, ge=0.02, le=30)
    """Wait for a reply. The third missing or garbled reply in a row is a fault."""
    home_timeout_s: float = Field(120.0, ge=0.1, le=3600)
    """Longest time that homing may take."""
