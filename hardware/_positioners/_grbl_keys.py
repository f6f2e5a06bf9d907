"""The keys of [positioner] for a GRBL controller."""

from typing import Literal

from pydantic import Field

from hardware._positioners._serial_settings import SerialSettings


class GrblKeys(SerialSettings):
    driver: Literal["grbl"]
    """Selects this driver."""
    axis: Literal["X", "Y", "Z"] = "X"
    """The axis that carries the sphere."""
    poll_hz: float = Field(10.0, ge=2, le=100)
    """How often the position is read. An 8-bit board has little time to spare above 10."""
    boot_s: float = Field(2.5, ge=0, le=30)
    """Wait for the board to restart when its port opens. If it does not, it is reset."""
    max_step_rate_hz: float | None = Field(None, ge=100, le=10_000_000)
    """Most steps a second that the board can make. If not given, what grblHAL reports, or
    30,000 for GRBL."""
    homing_checked: bool = False
    """Set once you have seen `$H` finish, if `doctor` cannot tell that the firmware homes only
    the axes that you have."""
