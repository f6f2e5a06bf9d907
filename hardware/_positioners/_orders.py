"""What the loop can ask of a serial stage's thread."""

from typing import NamedTuple

from hardware._devices import DeviceError


class Move(NamedTuple):
    position_mm: float
    speed_mm_s: float
    accel_mm_s2: float


class Homing:
    """Each is a new object, so that the thread can tell when it has been replaced."""


class HomingStopped(DeviceError):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name} was stopped on its way home. Home it again.")
