"""What a GRBL board's settings and build options mean for one axis."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from analysis._errors import InputError
from hardware._devices import DeviceError, PositionerInfo
from hardware._positioners._grbl_keys import GrblKeys
from hardware._vendor import library

IDLE_DELAY, DIRECTION, REPORT_INCHES, SOFT_LIMITS, HARD_LIMITS = 1, 3, 13, 20, 21
HOMING, HOMING_DIRECTION, SEEK_RATE, PULL_OFF = 22, 23, 25, 27
STEPS, MAX_RATE, ACCEL, MAX_TRAVEL = 100, 110, 120, 130  # Of X. Y and Z follow.
NEVER_RELEASE = 255
_HAL_CYCLES, _HAL_SEEK_RATE, _HAL_HOMING_LOCK = range(44, 50), 190, 4
_AVR_STEP_HZ = 30_000


class Board:
    """Raises for a board that cannot carry the sphere. `build` holds the lines of `$I`."""

    def __init__(
        self, name: str, settings: GrblKeys, found: Mapping[int, float], build: Sequence[str]
    ) -> None:
        self._settings, self.found = settings, found
        index = self.index = "XYZ".index(settings.axis)
        needed = {IDLE_DELAY, DIRECTION, REPORT_INCHES, HARD_LIMITS, HOMING, HOMING_DIRECTION}
        needed |= {SEEK_RATE, PULL_OFF, *(n + index for n in (STEPS, MAX_RATE, ACCEL, MAX_TRAVEL))}
        text = "\n".join(build)
        options = re.search(r"^\[OPT:([ -+\--~]*)(,\d+)*\]$", text, re.MULTILINE)
        if (missing := needed - found.keys()) or not options:
            what = f"setting ${min(missing)}" if missing else "build options"
            raise DeviceError(
                f"{name} did not report its {what}. Check positioner.axis and the cable."
            )
        if not int(found[HOMING]) & 1:
            raise InputError(
                f"{name} has homing switched off, so it cannot know where the fish is. Fit "
                "a switch at the end away from the fish, and set $22=1."
            )
        for number in (SEEK_RATE, *(n + index for n in (STEPS, MAX_RATE, ACCEL))):
            if not found[number] > 0:
                raise InputError(f"{name} has ${number}={found[number]:g}. Set it above 0.")
        self.hal = "grblhal" in text.lower()
        self.homes_alone = "H" in options[1]
        self._origin_at_home = "Z" in options[1]
        self._homes_low = bool(int(found[HOMING_DIRECTION]) >> index & 1)
        self._cycle = 0  # The axes that `$H` homes, as a mask, where the firmware tells.
        for number in _HAL_CYCLES if self.hal else ():
            self._cycle |= int(found.get(number, 0))
        known = self.hal and _HAL_CYCLES[0] in found
        if known and not (self.homes_alone or self._cycle >> index & 1):
            raise InputError(f"{name} does not home {settings.axis}. {self._cycle_remedy}")
        self._cycle_known = known
        own = re.search(r"\[MAX STEP RATE:([1-9]\d{0,8}) Hz\]", text)
        usual_hz = int(own[1]) if own else math.inf if self.hal else _AVR_STEP_HZ
        self._step_hz = settings.max_step_rate_hz or usual_hz
        # With hard limits on, grblHAL keeps this far from both ends of its travel.
        self._spare_mm = found[PULL_OFF] if self.hal and int(found[HARD_LIMITS]) & 1 else 0.0
        seek = found.get(_HAL_SEEK_RATE + index) if self.hal else None
        self.seek_mm_s = (seek or found[SEEK_RATE]) / 60

    @property
    def holds_limit(self) -> bool:
        """Whether the travel setting moves the end of the soft limits that is far from home."""
        return self._origin_at_home or not self._homes_low

    def travel_for_mm(self, low_mm: float, high_mm: float) -> float:
        """The travel setting that keeps the stage within these limits, where one can."""
        if not self.holds_limit:
            return self._settings.travel_mm
        return math.floor((max(-low_mm, high_mm) + self._spare_mm) * 1000 + 1e-6) / 1000

    def within(self, position_mm: float, travel_mm: float) -> float:
        """The position, moved inside the soft limits if rounding has put it outside."""
        reach_mm = travel_mm - (self._spare_mm and self._spare_mm + 0.001)
        return max(-reach_mm, min(reach_mm, position_mm))

    def info(self, version: str) -> PositionerInfo:
        settings, found, index = self._settings, self.found, self.index
        # Machine space runs from -travel to 0, unless a build option puts 0 at a low home.
        home_mm = 0.0 if self._origin_at_home else found[PULL_OFF]
        low_mm = 0.0 if self._homes_low and self._origin_at_home else -settings.travel_mm
        low_gap_mm, high_gap_mm = (home_mm, self._spare_mm)[:: 1 if self._homes_low else -1]
        firmware = "grblHAL" if self.hal else "GRBL"
        return PositionerInfo(
            model=f"{firmware} {version}",
            min_mm=low_mm + low_gap_mm,
            max_mm=low_mm + settings.travel_mm - high_gap_mm,
            max_speed_mm_s=min(self._asked_mm_s, self._step_hz / found[STEPS + index]),
            max_accel_mm_s2=settings.max_accel_mm_s2 or found[ACCEL + index],
            homed=False,  # It looks the same after `$X` as after homing.
            details={
                "settings": {f"${number}": value for number, value in found.items()},
                "home_end": "low" if self._homes_low else "high",
                "controller_limits": self.holds_limit,
                "library": library("pyserial"),
                "reference": {
                    "firmware": firmware,
                    "origin at home": self._origin_at_home,
                    f"$3 for {settings.axis}": int(found[DIRECTION]) >> index & 1,
                    f"$23 for {settings.axis}": int(self._homes_low),
                    **{f"${number}": found[number] for number in (PULL_OFF, STEPS + index)},
                },
                "cautions": [
                    {"subject": subject, "message": message}
                    for subject, message in self._cautions()
                ],
            },
        )

    @property
    def _asked_mm_s(self) -> float:
        return self._settings.max_speed_mm_s or self.found[MAX_RATE + self.index] / 60

    @property
    def _cycle_remedy(self) -> str:
        return f"To home that axis alone, set $44={1 << self.index}, $45=0 and $46=0."

    def _cautions(self) -> Iterator[tuple[str, str]]:
        found, index = self.found, self.index
        if found[IDLE_DELAY] != NEVER_RELEASE:
            yield (
                "motor",
                f"With $1={found[IDLE_DELAY]:g} the motor is released after each move, and the "
                "carriage can shift uncounted. Runs hold it with $1=255, so check that the motor "
                "stays cool and the electrode quiet that way, and set $1=255.",
            )
        steps = found[STEPS + index]
        limit = f"the board's limit of {self._step_hz / 1000:g} kHz"
        if self._asked_mm_s * steps > self._step_hz:
            yield (
                "step rate",
                f"{self._asked_mm_s:.4g} mm/s at ${STEPS + index}={steps:g} takes "
                f"{self._asked_mm_s * steps / 1000:.4g} kHz, past {limit}, so no move may exceed "
                f"{self._step_hz / steps:.4g} mm/s. For more, use coarser microsteps.",
            )
        elif min(self.seek_mm_s, found[MAX_RATE + index] / 60) * steps > self._step_hz:
            most = math.floor(60 * self._step_hz / steps)
            yield "step rate", f"Homing would step faster than {limit}. Set $25 to {most} or less."
        if self._settings.homing_checked:
            return
        checked = "If `$H` does finish on this board, set positioner.homing_checked = true."
        locked = self.hal and int(found[HOMING]) & _HAL_HOMING_LOCK
        if self._cycle & ~(1 << index) and (locked or not self.homes_alone):
            fails = "The homing cycle has other axes, and fails unless they have switches."
            yield "homing", f"{fails} {self._cycle_remedy} {checked}"
        elif not (self.homes_alone or self._cycle_known):
            yield (
                "homing",
                f"This firmware has no command to home {self._settings.axis} alone. A stock "
                "build homes Z, then X and Y, and ends in ALARM:9 unless all have switches. In "
                "its config.h, enable HOMING_SINGLE_AXIS_COMMANDS, or leave only this axis in "
                f"HOMING_CYCLE_0, and flash it again. {checked}",
            )
