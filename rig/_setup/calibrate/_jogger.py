"""Moves a stage by hand, for the calibrations that come before its runs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

from analysis import InputError
from hardware._devices import DeviceError, Position, Positioner
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._operator import Operator

_SPEED_MM_S = 10.0
_ACCEL_MM_S2 = 200.0
_ARRIVAL_MM = 0.05
_SPARE_S = 5.0


class Jogger:
    """Opens the positioner, homes it and starts it. The caller closes it."""

    def __init__(
        self, rig: RigConfig, positioner: Positioner, clock: RealClock, operator: Operator
    ) -> None:
        self._positioner, self._clock, self._operator = positioner, clock, operator
        info = self.info = positioner.open()
        ends = ["Away from the fish", "Toward the fish"]
        at_home = operator.choose("The stage may home now. Which way is its home switch?", ends)
        if at_home == ends[1]:
            raise InputError("Homing would drive the sphere into the fish. Turn the stage round.")
        # The sign of a move toward the fish.
        self.toward = 1 if info.details.get("home_end", rig.stage.home_end) == "low" else -1
        # Even with an encoder: a changed home setting shifts the count only at the next homing.
        self.has_homed = rig.stage.must_home(info) or rig.stage.home != "never"
        if self.has_homed:
            self._await_homing(positioner.home)
        self._await_homing(partial(positioner.set_limits, info.min_mm, info.max_mm))
        clock.restart()
        positioner.start()
        self._settle(0.0)

    def move_to(self, target_mm: float) -> None:
        """As far as the travel allows."""
        info = self.info
        target_mm = min(max(target_mm, info.min_mm), info.max_mm)
        speed_mm_s = min(_SPEED_MM_S, info.max_speed_mm_s)
        self._positioner.move_to(target_mm, speed_mm_s, min(_ACCEL_MM_S2, info.max_accel_mm_s2))
        self._settle(abs(target_mm - self.position_mm) / speed_mm_s)
        if abs(self.position_mm - target_mm) > _ARRIVAL_MM:
            raise DeviceError(
                f"The stage stopped at {self.position_mm:.2f} mm, not {target_mm:.2f} mm. Check "
                "that nothing is in its way."
            )

    def rehome(self) -> float:
        """The steps that it had lost, in mm, if that shows."""
        self._positioner.rehome()
        while not (report := self._read("Homing the stage")) or report.slip_mm is None:
            pass  # A positioner that does not get there raises DeviceError.
        self.position_mm = report.position_mm
        return report.slip_mm

    def _await_homing(self, action: Callable[[], None]) -> None:
        """On another thread, so that the operator can cancel: closing the positioner stops it."""
        pool = ThreadPoolExecutor(1)
        homing = pool.submit(action)
        pool.shutdown(wait=False)
        while not wait([homing], 0.05).done:
            self._operator.busy("Homing the stage")
        homing.result()

    def _read(self, doing: str) -> Position | None:
        self._operator.busy(doing)
        return self._positioner.read(0.05)

    def _settle(self, travel_s: float) -> None:
        since_s = self._clock.now()
        while self._clock.now() < since_s + 2 * travel_s + _SPARE_S:
            report = self._read("Moving the stage")
            if report and report.time_s > since_s and not report.moving:
                self.position_mm = report.position_mm
                return
        raise DeviceError("The stage did not come to rest. Check that nothing is in its way.")
