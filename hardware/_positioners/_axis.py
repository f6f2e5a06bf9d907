"""The kinematics of a motorised axis, as a function of time and of the commands it got."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stimuli._motion import Trajectory, brake, trapezoid

_MEMORY_S = 60.0


class Axis:
    """Obeys each command `lag_s` after it is given. Commands come in order of time."""

    def __init__(self, position_mm: float = 0.0, lag_s: float = 0.0) -> None:
        self._path = Trajectory.rest(position_mm, start_s=-1.0)
        self._lag_s = lag_s
        self._accel_mm_s2: float | None = None

    def move_to(
        self, time_s: float, position_mm: float, speed_mm_s: float, accel_mm_s2: float
    ) -> None:
        start_s = time_s + self._lag_s
        here, velocity = self._path.state(start_s)
        move = trapezoid(
            here, position_mm, speed_mm_s, accel_mm_s2, velocity=velocity, start_s=start_s
        )
        self._path = self._path.then(move, _MEMORY_S)
        self._accel_mm_s2 = accel_mm_s2

    def stop(self, time_s: float) -> None:
        """Brakes at the acceleration of the last move."""
        start_s = time_s + self._lag_s
        if self._accel_mm_s2 is not None and self.moving(start_s):
            here, velocity = self._path.state(start_s)
            halt = brake(here, velocity, self._accel_mm_s2, start_s)
            self._path = self._path.then(halt, _MEMORY_S)

    def halt(self, time_s: float) -> None:
        """Stops dead, as in a stall or a reset."""
        self._path = self._path.then(Trajectory.rest(self.position_mm(time_s), time_s), _MEMORY_S)

    def position_mm(self, time_s: float) -> float:
        return self._path.state(time_s)[0]

    def moving(self, time_s: float) -> bool:
        return time_s < self._path.end_s

    def trace_mm(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """Positions at times within the last minute."""
        return self._path.position(times_s)
