"""What the loop can ask of a stage."""

from typing import NamedTuple

from hardware._devices import DeviceError, PositionerInfo


class Move(NamedTuple):
    position_mm: float
    speed_mm_s: float
    accel_mm_s2: float

    def check(self, name: str, info: PositionerInfo, limits_mm: tuple[float, float]) -> None:
        """Raises DeviceError if the stage may not make it."""
        (position_mm, speed_mm_s, accel_mm_s2), (low_mm, high_mm) = self, limits_mm
        if not low_mm <= position_mm <= high_mm:
            raise DeviceError(
                f"{name} refused a move to {position_mm:g} mm. Keep within its limits, "
                f"{low_mm:g} to {high_mm:g} mm."
            )
        if not (0 < speed_mm_s <= info.max_speed_mm_s and 0 < accel_mm_s2 <= info.max_accel_mm_s2):
            raise DeviceError(
                f"{name} refused {speed_mm_s:g} mm/s at {accel_mm_s2:g} mm/s². Keep within "
                f"{info.max_speed_mm_s:g} mm/s and {info.max_accel_mm_s2:g} mm/s²."
            )


class Homing:
    """Each is a new object, so that the thread can tell when it has been replaced."""


class HomingStopped(DeviceError):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name} was stopped on its way home. Home it again.")
