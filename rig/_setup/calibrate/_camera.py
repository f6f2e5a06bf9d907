"""The camera's scale, from a ruler in the plane of the animal."""

import contextlib
import math

from analysis import InputError
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._operator import Operator, Result

_TOLERANCE_PERCENT = 2.0
_MIN_PX = 20


def calibrate_camera(rig: RigConfig, operator: Operator) -> Result:
    assert rig.camera is not None
    operator.choose("Put a ruler where the animal will be, and focus on it.", ["Ready"])
    with contextlib.closing(rig.camera.create(RealClock(), Scene())) as camera:
        info = camera.open()
        pixels = camera.sample()[-1].copy()
    scales = []
    for question in ("Pick two marks of the ruler, far apart.", "To check, pick two other marks."):
        line = operator.line(question, pixels)
        if not _MIN_PX <= (length_px := math.dist(line[:2], line[2:])) < math.inf:
            raise InputError(f"The marks must be {_MIN_PX} pixels apart or more. Start again.")
        scales.append(length_px / operator.number("How far apart are they?", "mm", 0.01, 1000))
    error_percent = 100 * (scales[1] / scales[0] - 1)
    return Result(
        abs(error_percent) <= _TOLERANCE_PERCENT,
        f"The camera has {scales[0]:.2f} px/mm. The check is off by {error_percent:+.1f}% "
        f"(limit {_TOLERANCE_PERCENT:g}%).",
        {"px_per_mm": scales[0], "check_error_percent": error_percent},
        info=info,
    )
