"""Puts into words what has gone wrong in front of the camera."""

import cmath
import math
from typing import NamedTuple

from analysis.tail._calibration import TailCalibration
from analysis.tail._follower import Doubt, TailFollower
from analysis.tail._head import Pose
from analysis.tail._kinematics import Trace, beat_frequency_hz, reversals
from analysis.tail._line import written

_LASTING_S = 0.045  # A briefer change is the larva's own movement, or a flicker.
_SLIP, _SLIP_RAD = 0.05, 0.1  # The first is a share of the tail's length.
_LIGHT_FACTOR = 1.5  # A visible grating alone changes the head's contrast by nearly this much.
_FORGOTTEN_S = 0.5  # Untracked frames that are closer together belong to one stretch.
_BEAT_HZ = (8.0, 110.0)  # Larvae beat at 15 to 100 Hz.
_BEAT_RAD = 0.4
_LEAST_STROKES = 6

_DOUBTS = {
    Doubt.UNSEEN: "The tail could not be made out at {}. Check the focus and the light.",
    Doubt.COVERED: "Something passed over the tail at {}, such as a bubble or a speck.",
    Doubt.UNLIKELY: (
        "What was tracked at {} did not lie or move as a tail does. Check the tail line, and "
        "look for dirt near the tail."
    ),
    Doubt.SLIPPING: "The larva kept moving in its agarose at {}.",
    Doubt.UNLIT: "The image went dark or was washed out at {}. Check the light.",
    Doubt.LEFT: (
        "The larva left its place at {}: it has come out of the agarose, the dish was moved, or "
        "something hides it. Mount it again, or move the tail line onto it."
    ),
}


class Mishap(NamedTuple):
    kind: str  # "slip", "light", "head_hidden", "returned", "frozen", or a Doubt's name.
    time_s: float  # When it began.
    message: str
    facts: dict[str, float]


class MishapLog:
    """Call `note` after each frame that leaves the follower `stirred`."""

    def __init__(self, follower: TailFollower) -> None:
        self._follower = follower
        self._pose = Pose()
        self._light: float | None = None
        self._since_s: dict[str, float] = {}
        self._hidden = self._left = self._told = False
        self._first_s = self._doubted_s = -math.inf
        self._untracked_s = 0.0

    def note(self, time_s: float, period_s: float) -> list[Mishap]:
        return [*self._of_head(time_s), *self._of_tail(time_s, period_s)]

    def _lasted(self, kind: str, holds: bool, time_s: float) -> float | None:
        """When it began, once it has held for long enough."""
        if not holds:
            self._since_s.pop(kind, None)
        elif time_s - self._since_s.setdefault(kind, time_s) >= _LASTING_S:
            return self._since_s.pop(kind)
        return None

    def _of_head(self, time_s: float) -> list[Mishap]:
        head, calibration = self._follower.head, self._follower.calibration
        if head is None:
            return []
        found, base = [], complex(*calibration.base_px)
        shift = head.pose.place(base) - self._pose.place(base)
        turn_rad = cmath.phase(head.pose.spin / self._pose.spin)
        moved = abs(shift) > _SLIP * calibration.length_px or abs(turn_rad) > _SLIP_RAD
        if (at_s := self._lasted("slip", moved and head.present, time_s)) is not None:
            self._pose = head.pose
            facts = {"x_px": shift.real, "y_px": shift.imag, "turn_deg": math.degrees(turn_rad)}
            message = (
                f"The larva slipped by {abs(shift):.0f} px and {abs(facts['turn_deg']):.0f}° at "
                f"{at_s:.2f} s. The tail line follows it."
            )
            found.append(Mishap("slip", at_s, message, facts))

        if self._light is None and head.present:
            self._light = head.light if _unlike(head.light, 1.0) else 1.0
        changed = head.present and _unlike(head.light, self._light or 1.0)
        if (at_s := self._lasted("light", changed, time_s)) is not None:
            factor, self._light = head.light / (self._light or 1.0), head.light
            message = (
                f"The light changed to {factor:.0%} of what it was at {at_s:.2f} s. "
                "A change of focus looks the same. Tracking allows for it."
            )
            found.append(Mishap("light", at_s, message, {"factor": factor}))

        self._hidden &= not head.present
        hidden = not (head.present or self._follower.doubt or self._hidden)
        if (at_s := self._lasted("head_hidden", hidden, time_s)) is not None:
            self._hidden = True
            message = f"Something hid the head at {at_s:.2f} s. A slip then could not be followed."
            found.append(Mishap("head_hidden", at_s, message, {}))
        return found

    def _of_tail(self, time_s: float, period_s: float) -> list[Mishap]:
        doubt = self._follower.doubt
        if not doubt:
            if not self._left:
                return []
            self._left = False
            return [Mishap("returned", time_s, f"The larva is back at {time_s:.2f} s.", {})]
        if time_s - self._doubted_s > _FORGOTTEN_S:
            self._first_s, self._untracked_s, self._told = time_s, 0.0, False
        self._doubted_s = time_s
        self._untracked_s += period_s
        if doubt is Doubt.LEFT:
            due, self._left = not self._left, True
        else:  # A larva that is on its way out is slipping at first.
            patience_s = _LASTING_S * {Doubt.COVERED: 0, Doubt.SLIPPING: 3}.get(doubt, 1)
            due = not self._told and self._untracked_s >= patience_s
        if not due:
            return []
        self._told = True
        message = _DOUBTS[doubt].format(f"{self._first_s:.2f} s")
        message += " Those frames are marked as untracked."
        return [Mishap(doubt.name.lower(), self._first_s, message, {})]


def _unlike(light: float, other: float) -> bool:
    return not 1 / _LIGHT_FACTOR < light / other < _LIGHT_FACTOR


def calibration_warnings(calibration: TailCalibration) -> list[str]:
    warnings = []
    if others := calibration.others_px:
        tracked = written([round(value) for value in calibration.line_px])
        warnings.append(
            f"There seem to be {len(others) + 1} larvae in the image. Only the one at {tracked} is "
            f"tracked. For another, give its tail line: {' or '.join(map(written, others))}."
        )
    if calibration.head is None:
        warnings.append(
            "The larva's head was not found ahead of the tail line, so a slip or a change of "
            "light cannot be followed. Check that the line is on the tail, and the head in view."
        )
    return warnings


def rate_warning(moving: Trace, fps: float) -> str | None:
    """If the tail beats at a rate that no larva's does. `moving` is a `BoutDetector`'s."""
    if not moving or len(reversals(moving, _BEAT_RAD)) <= _LEAST_STROKES:
        return None
    beat_hz = beat_frequency_hz(moving, _BEAT_RAD)
    if _BEAT_HZ[0] <= beat_hz <= _BEAT_HZ[1]:
        return None
    return (
        f"The tail beats at {beat_hz:.3g} Hz, and a larva swims at 15 to 100 Hz. If the camera "
        f"did not run at {fps:.4g} frames/s, the bouts are wrong: give its true rate with --fps. "
        f"A usual beat of 25 Hz would mean about {25 / beat_hz * fps:.0f}."
    )
