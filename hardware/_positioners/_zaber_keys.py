"""The keys of [positioner] for a Zaber stage."""

from typing import Literal

from pydantic import Field

from hardware._positioners._serial_settings import SerialSettings


class ZaberKeys(SerialSettings):
    driver: Literal["zaber"]
    """Selects this driver."""
    microstep_um: float = Field(gt=0, le=1000)
    """Size of a microstep, from the stage's data sheet, at the resolution that it is set to."""
    max_speed_mm_s: float | None = Field(None, gt=0, le=5000)
    """Highest speed that the loaded stage can follow. If not given, the firmware's highest."""
    address: int = Field(1, ge=1, le=99)
    """The device's number in the daisy chain."""
    axis: int = Field(1, ge=1, le=9)
    """The axis, on a controller that has several."""
