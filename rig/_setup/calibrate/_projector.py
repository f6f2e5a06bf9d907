"""The projector's scale and direction, from a pattern that the operator measures."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from analysis import InputError
from hardware._devices import ProjectorInfo
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock
from rig._setup.calibrate._operator import Operator, Result
from stimuli import Stimulus

SIDES = ("Head", "Left", "Tail", "Right")  # Of the animal, a quarter turn apart.
_ARM_PX = 300
_TOLERANCE_PERCENT = 2.0


@dataclass(frozen=True)
class Cross(Stimulus):
    """Two bars, `length_mm` from end to end: an arrow to the head, and a dot on the left."""

    length_mm: float = 30.0

    shader: ClassVar[str] = """
        uniform float length_mm;
        float luminance(vec2 mm) {
            vec2 p = mm / length_mm, a = abs(p);
            float bars = inside(0.5 - max(a.x, a.y)) * inside(0.008 - min(a.x, a.y));
            float arrow = inside(p.x - 0.36) * inside(0.5 * (0.5 - p.x) - a.y);
            float spot = inside(0.06 - distance(p, vec2(0.0, 0.44)));
            return max(bars, max(arrow, spot));
        }
    """


def calibrate_projector(rig: RigConfig, operator: Operator) -> Result:
    before: Any = rig.projector
    plain = {"mask_mm": None, "throw_mm": None}
    nominal_mm = _ARM_PX / before.px_per_mm
    with _showing(before, Cross(nominal_mm), rotation_deg=0.0, mirror=False, **plain):
        arrow, dot, arrow_mm, dot_mm = _read_cross(operator, "A cross is on the screen.")
    if (dot - arrow) % 2 == 0:
        raise InputError("The arrow and the dot are a quarter turn apart. Look, and start again.")
    mirror = (dot - arrow) % 4 == 3
    trim_deg = (before.rotation_deg + 45) % 90 - 45  # A fine adjustment in the rig file is kept.
    found = {
        "px_per_mm": _ARM_PX / arrow_mm,
        "pixel_aspect": before.pixel_aspect * dot_mm / arrow_mm,
        "rotation_deg": (90.0 if mirror else -90.0) * arrow % 360 + trim_deg,
        "mirror": mirror,
    }

    asked_mm = float(f"{0.8 * min(arrow_mm, dot_mm):.2g}")
    with _showing(before, Cross(asked_mm), **plain, **found) as info:
        arrow, dot, *lengths_mm = _read_cross(operator, "To check, here is a corrected cross.")
    error_percent = max((100 * (mm / asked_mm - 1) for mm in lengths_mm), key=abs)
    aligned = (arrow, dot) == (0, 1)
    return Result(
        aligned and abs(error_percent) <= _TOLERANCE_PERCENT,
        f"The projector has {found['px_per_mm']:.2f} px/mm. A {asked_mm:g} mm cross is off by "
        f"{error_percent:+.1f}% (limit {_TOLERANCE_PERCENT:g}%), and points the "
        f"{'right' if aligned else 'wrong'} way.",
        {"check_error_percent": error_percent, "direction_right": aligned},
        {f"projector.{key}": value for key, value in found.items()},
        info,
    )


def _read_cross(operator: Operator, opening: str) -> tuple[int, int, float, float]:
    arrow = operator.choose(f"{opening} To which side of the animal does the arrow point?", SIDES)
    dot = operator.choose("On which of the animal's own sides is the dot?", SIDES)
    question = "With a ruler on the screen: how long is the bar with the {}, from end to end?"
    arrow_mm = operator.number(question.format("arrow"), "mm", 0.1, 10_000)
    dot_mm = operator.number(question.format("dot"), "mm", 0.1, 10_000)
    return SIDES.index(arrow), SIDES.index(dot), arrow_mm, dot_mm


@contextlib.contextmanager
def _showing(settings: Any, cross: Cross, **changes: Any) -> Iterator[ProjectorInfo]:
    changed = settings.model_copy(update=changes)
    with contextlib.closing(changed.create(RealClock(), Scene())) as projector:
        info = projector.open([Cross])
        projector.start()
        command = projector.show(cross)
        while not (frame := projector.read(0.1)) or frame.command < command:
            pass  # A projector that shows nothing raises DeviceError.
        yield info
