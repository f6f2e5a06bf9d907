"""The skin's position, by jogging the sphere up to it. The sphere never has to touch."""

import contextlib
from concurrent.futures import ThreadPoolExecutor, wait

from analysis import InputError
from hardware._devices import DeviceError, Positioner, PositionerInfo
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._operator import Operator, Result

NEAR = "The sphere is near the skin"
JOGS_MM = {
    **{f"Toward {step:g} mm": step for step in (10, 1, 0.1)},
    **{f"Away {step:g} mm": -step for step in (0.1, 1, 10)},
}
_SPEED_MM_S = 10.0
_ACCEL_MM_S2 = 200.0
_RETREAT_MM = 10.0
_TOLERANCE_MM = 0.5
_ARRIVAL_MM = 0.05
_SPARE_S = 5.0


def calibrate_skin(rig: RigConfig, operator: Operator) -> Result:
    assert rig.positioner is not None
    clock = RealClock()
    diameter_cm = operator.number("What is the diameter of the mounted sphere?", "cm", 0.05, 10)
    with contextlib.closing(rig.positioner.create(clock, Scene())) as positioner:
        info = positioner.open()
        toward = _direction(rig, info, operator)
        if not info.homed or rig.stage.home == "always":
            _home(positioner, operator)
        positioner.set_limits(info.min_mm, info.max_mm)
        clock.restart()
        positioner.start()
        stage = _Jogger(positioner, info, clock, operator)
        while True:
            where = f"The stage is at {stage.position_mm:.2f} mm."
            question = f"{where} Watch the sphere, and bring it to 2 or 3 mm from the skin."
            if (choice := operator.choose(question, [*JOGS_MM, NEAR])) == NEAR:
                break
            stage.move_by(toward * JOGS_MM[choice])
        gap_mm = operator.number("How wide is the gap from sphere to skin?", "mm", 0, 20)
        skin_mm = stage.position_mm + toward * gap_mm

        stage.move_by(-toward * _RETREAT_MM)
        expected_mm = toward * (skin_mm - stage.position_mm)
        seen_mm = operator.number(
            "To check, it has backed off. How wide is the gap now?", "mm", 0, 100
        )
    error_mm = seen_mm - expected_mm
    return Result(
        abs(error_mm) <= _TOLERANCE_MM and expected_mm > gap_mm + _TOLERANCE_MM,
        f"The skin is at {skin_mm:.2f} mm. After a move of {expected_mm - gap_mm:.1f} mm the gap "
        f"is off by {error_mm:+.2f} mm (limit {_TOLERANCE_MM:g} mm).",
        {"check_error_mm": error_mm},
        {
            "stage.skin_mm": skin_mm,
            "stage.skin_sphere_cm": diameter_cm,
            "stage.toward_fish": "increasing" if toward > 0 else "decreasing",
        },
    )


def _direction(rig: RigConfig, info: PositionerInfo, operator: Operator) -> int:
    """The sign of a move toward the fish, which must be away from the stage's home."""
    ends = ["Away from the fish", "Toward the fish"]
    at_home = operator.choose("The stage may home now. Which way is its home switch?", ends)
    if at_home == ends[1]:
        raise InputError("Homing would drive the sphere into the fish. Turn the stage round.")
    if not info.homed and rig.stage.home == "never":
        raise InputError('The stage is not homed, and stage.home is "never". Home it first.')
    return 1 if info.details.get("home_end", rig.stage.home_end) == "low" else -1


def _home(positioner: Positioner, operator: Operator) -> None:
    """On another thread, so that the operator can cancel: closing the positioner stops it."""
    pool = ThreadPoolExecutor(1)
    homing = pool.submit(positioner.home)
    pool.shutdown(wait=False)
    while not wait([homing], 0.05).done:
        operator.busy("Homing the stage")
    homing.result()


class _Jogger:
    def __init__(
        self, positioner: Positioner, info: PositionerInfo, clock: RealClock, operator: Operator
    ) -> None:
        self._positioner, self._info = positioner, info
        self._clock, self._operator = clock, operator
        self.position_mm = self._settle(0.0)

    def move_by(self, step_mm: float) -> None:
        info = self._info
        target_mm = min(max(self.position_mm + step_mm, info.min_mm), info.max_mm)
        speed_mm_s = min(_SPEED_MM_S, info.max_speed_mm_s)
        self._positioner.move_to(target_mm, speed_mm_s, min(_ACCEL_MM_S2, info.max_accel_mm_s2))
        self.position_mm = self._settle(abs(step_mm) / speed_mm_s)
        if abs(self.position_mm - target_mm) > _ARRIVAL_MM:
            raise DeviceError(
                f"The stage stopped at {self.position_mm:.2f} mm, not {target_mm:.2f} mm. Check "
                "that nothing is in its way."
            )

    def _settle(self, travel_s: float) -> float:
        since_s = self._clock.now()
        while self._clock.now() < since_s + 2 * travel_s + _SPARE_S:
            self._operator.busy("Moving the stage")
            position = self._positioner.read(0.05)
            if position and position.time_s > since_s and not position.moving:
                return position.position_mm
        raise DeviceError("The stage did not come to rest. Check that nothing is in its way.")
