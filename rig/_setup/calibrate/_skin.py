"""The skin's position, by jogging the sphere up to it. The sphere never has to touch."""

import contextlib

from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._jogger import Jogger
from rig._setup.calibrate._operator import Operator, Result

NEAR = "The sphere is near the skin"
JOGS_MM = {
    **{f"Toward {step:g} mm": step for step in (10, 1, 0.1)},
    **{f"Away {step:g} mm": -step for step in (0.1, 1, 10)},
}
_RETREAT_MM = 10.0
_TOLERANCE_MM = 0.5


def calibrate_skin(rig: RigConfig, operator: Operator) -> Result:
    assert rig.positioner is not None
    clock = RealClock()
    diameter_cm = operator.number("What is the diameter of the mounted sphere?", "cm", 0.05, 10)
    with contextlib.closing(rig.positioner.create(clock, Scene())) as positioner:
        stage = Jogger(rig, positioner, clock, operator)
        toward, retreat_mm = stage.toward, _RETREAT_MM
        while True:
            where = f"The stage is at {stage.position_mm:.2f} mm."
            question = f"{where} Watch the sphere, and bring it to 2 or 3 mm from the skin."
            if (choice := operator.choose(question, [*JOGS_MM, NEAR])) == NEAR:
                break
            stage.move_to(stage.position_mm + toward * JOGS_MM[choice])
        gap_mm = operator.number("How wide is the gap from sphere to skin?", "mm", 0, 20)
        near_mm = stage.position_mm
        skin_mm = near_mm + toward * gap_mm

        # Steps lost while jogging would shift both measurements alike, so the check counts anew.
        if stage.has_homed and not stage.info.encoder:
            if slip_mm := stage.rehome():
                lost = f"The stage lost {abs(slip_mm):.1f} mm of steps while it was jogged."
                remedy = "Check that nothing blocks it, and the motor's power."
                return Result(False, f"{lost} {remedy}", {"check_error_mm": slip_mm})
            retreat_mm = max(retreat_mm, stage.info.details.get("unseen_slip_mm", 0.0))
        stage.move_to(near_mm - toward * retreat_mm)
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
        stage.info,
    )
