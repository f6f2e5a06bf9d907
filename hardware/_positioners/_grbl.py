"""A stage on a GRBL 1.1 controller.

Every move is a jog. Unlike G1, a jog can be cancelled without a reset, and one beyond the soft
limits is refused instead of locking the controller.
"""

import math
import re
import time
from typing import Literal

from pydantic import Field

from analysis._errors import InputError
from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._conversation import ATTEMPTS
from hardware._positioners._grbl_replies import BANNER, parse_setting, parse_status
from hardware._positioners._serial import Move, SerialPositioner
from hardware._positioners._serial_settings import SerialSettings
from hardware._scene import Scene
from hardware._vendor import library

RESET, CANCEL_JOG, HOLD = b"\x18", b"\x85", b"!"
REPORT_INCHES, SOFT_LIMITS, HOMING, HOMING_DIRECTION, PULL_OFF = 13, 20, 22, 23, 27
MAX_RATE, ACCEL, MAX_TRAVEL = 110, 120, 130  # Of X. Y and Z follow.
ALARMS = {
    1: "hit a limit switch, so it has slipped or stalled. Check that nothing blocks it",
    2: "was sent beyond its soft limits. Check positioner.travel_mm",
    3: "was reset while moving. Check its power",
    6: "was reset while homing. Check its power",
    8: "could not back off the home switch. Check the wiring, or raise $27",
    9: "did not find the home switch. Check the wiring and $23, and that GRBL is built to home "
    "only the axes that you have",
}
ERRORS = {8: "it is not idle", 9: "it is locked", 15: "the target is beyond its soft limits"}


class GrblSettings(SerialSettings):
    """One axis of a GRBL 1.1 controller with a home switch. Positions are machine coordinates,
    which are negative on a stock build."""

    driver: Literal["grbl"]
    """Selects this driver."""
    axis: Literal["X", "Y", "Z"] = "X"
    """The axis that carries the sphere."""
    poll_hz: float = Field(10.0, ge=2, le=100)
    """How often the position is read. An 8-bit board has little time to spare above 10."""
    boot_s: float = Field(2.5, ge=0, le=30)
    """Wait for the board to restart when its port opens. If it does not, it is reset."""

    def create(self, clock: Clock, scene: Scene) -> "GrblPositioner":
        return GrblPositioner(self, clock)


class GrblPositioner(SerialPositioner):
    def __init__(self, settings: GrblSettings, clock: Clock) -> None:
        super().__init__(settings, clock, "The GRBL stage")
        self._settings = settings
        self._index = "XYZ".index(settings.axis)
        self._found: dict[int, float] = {}
        self._held: dict[int, float] = {}
        self._options = ""
        self._work_offset = 0.0
        self._booted = self._homing = False

    def _identify(self) -> PositionerInfo:
        settings, index = self._settings, self._index
        version = self._boot()
        self._found = dict(filter(None, map(parse_setting, self._command("$$"))))
        self._held = dict(self._found)
        needed = {REPORT_INCHES, HOMING, HOMING_DIRECTION, PULL_OFF}
        needed |= {number + index for number in (MAX_RATE, ACCEL, MAX_TRAVEL)}
        if missing := needed - self._found.keys():
            raise DeviceError(
                f"{self.name} did not report its setting ${min(missing)}. Check positioner.axis "
                "and the cable."
            )
        if not self._found[HOMING]:
            raise InputError(
                f"{self.name} has homing switched off, so it cannot know where the fish is. Fit "
                "a switch at the end away from the fish, and set $22=1."
            )
        for line in self._command("$N"):
            if re.match(r"\$N\d=.*([XYZ]|G28|G30)", line, re.IGNORECASE):
                raise InputError(
                    f"{self.name} has a start-up line that may move it: {line}. Clear it by "
                    f"sending {line[:4]} from a terminal."
                )
        for line in self._command("$I"):
            if line.startswith("[OPT:"):
                self._options = line[5:].partition(",")[0]

        # Machine space runs from -travel to 0, unless a build option puts 0 at a low home.
        homes_low = bool(int(self._found[HOMING_DIRECTION]) >> index & 1)
        origin_at_home = "Z" in self._options
        pull_off_mm = 0.0 if origin_at_home else self._found[PULL_OFF]
        low_mm = 0.0 if homes_low and origin_at_home else -settings.travel_mm
        high_mm = low_mm + settings.travel_mm
        self._far_end_moves = origin_at_home or not homes_low
        self._last = self._status()
        return PositionerInfo(
            model=f"GRBL {version}",
            min_mm=low_mm + pull_off_mm * homes_low,
            max_mm=high_mm - pull_off_mm * (not homes_low),
            max_speed_mm_s=settings.max_speed_mm_s or self._found[MAX_RATE + index] / 60,
            max_accel_mm_s2=settings.max_accel_mm_s2 or self._found[ACCEL + index],
            homed=False,  # It looks the same after `$X` as after homing.
            details={
                "settings": {f"${number}": value for number, value in self._found.items()},
                "home_end": "low" if homes_low else "high",
                "controller_limits": self._far_end_moves,
                "library": library("pyserial"),
            },
        )

    def _boot(self) -> str:
        banner = self._await(BANNER.search, self._settings.boot_s)
        for _ in range(ATTEMPTS):
            banner = banner or self._request(RESET, BANNER.search)
        if banner is None:
            raise self._no_answer()
        if banner[1].startswith("0."):
            raise InputError(f"{self.name} runs GRBL {banner[1]}, which cannot jog. Flash 1.1.")
        return banner[1]

    def _status(self) -> Position:
        status = None
        for _ in range(ATTEMPTS):
            status = status or self._request(b"?", lambda line: parse_status(line, self._index))
        if status is None:
            raise self._no_answer()
        self._booted = True
        state = status.state
        if self._homed and state not in ("Idle", "Jog"):
            raise DeviceError(
                f"{self.name} went into its {state} state. Check its limit switches and its "
                "hold and door inputs, then home it."
            )
        if state == "Jog" and self._braking:
            self._send_stop()  # GRBL ignores a cancel that comes before it has parsed the jog.
        if status.work_offset is not None:
            self._work_offset = status.work_offset
        position = status.position + self._work_offset * status.in_work_space
        unit_mm = 25.4 if self._found[REPORT_INCHES] else 1.0
        return Position(self._sent_s, position * unit_mm, state == "Jog")

    def _find_home(self) -> None:
        # The travel sets how far homing searches and, at a low home, the coordinates.
        self._homed = False
        self._put(MAX_TRAVEL + self._index, self._settings.travel_mm)
        self._homing = True
        one_axis = self._settings.axis if "H" in self._options else ""
        self._command(f"$H{one_axis}", self._settings.home_timeout_s)
        self._homing = False
        if self._limited:
            self._write_limits(*self._limits_mm)
        self._last = self._status()

    def _write_limits(self, low_mm: float, high_mm: float) -> None:
        reach_mm = max(-low_mm, high_mm) if self._far_end_moves else self._settings.travel_mm
        self._put(MAX_TRAVEL + self._index, math.floor(reach_mm * 1000 + 1e-6) / 1000)
        self._put(SOFT_LIMITS, 1)

    def _must_rest_before(self, move: Move) -> bool:
        """A second jog would queue behind the first."""
        return True

    def _send_move(self, move: Move) -> None:
        feed_mm_min = move.speed_mm_s * 60
        self._put(ACCEL + self._index, move.accel_mm_s2)
        self._put(MAX_RATE + self._index, max(feed_mm_min, self._held[MAX_RATE + self._index]))
        reach_mm = self._held[MAX_TRAVEL + self._index]
        target_mm = max(-reach_mm, min(reach_mm, move.position_mm))
        if self._commit(move):
            self._command(f"$J=G53G90G21{self._settings.axis}{target_mm:.3f}F{feed_mm_min:.3f}")

    def _send_stop(self, *, last_word: bool = False) -> None:
        if self._homing:
            self._write(RESET)  # Nothing else interrupts homing.
        else:
            # A hold also keeps a jog that is still on its way from starting, until a reset.
            self._write(CANCEL_JOG + HOLD * last_word)

    def _overhear(self, line: str) -> None:
        alarm = re.fullmatch(r"ALARM:(\d{1,3})", line)
        if not (alarm or BANNER.search(line)):
            if not re.fullmatch(r"ok|\[.*\]|>.*", line) and not parse_status(line, self._index):
                self._garbage = line
        elif self._homing and self._braking:
            raise DeviceError(f"{self.name} was stopped on its way home. Home it again.")
        elif self._booted and alarm:
            cause = ALARMS.get(int(alarm[1]), "raised an alarm. Look it up in GRBL's manual")
            raise DeviceError(f"{self.name} {cause} ({line}).")
        elif self._booted:
            raise DeviceError(f"{self.name} restarted and lost its position. Check its power.")

    def _restore(self) -> None:
        for number in (MAX_RATE + self._index, ACCEL + self._index):
            self._put(number, self._found[number])

    def _put(self, number: int, value: float) -> None:
        """Settings live in EEPROM, which wears, so only changes are written."""
        value = round(value, 3)
        if self._held.get(number) != value:
            self._command(f"${number}={value:.3f}".removesuffix(".000"))
            self._held[number] = value

    def _command(self, command: str, timeout_s: float | None = None) -> list[str]:
        """The lines before its `ok`. Replies carry no id, so a command is never repeated."""
        lines: list[str] = []

        def ending(line: str) -> re.Match[str] | None:
            lines.append(line)
            return re.fullmatch(r"ok|error:(\d{1,3})", line)

        self._write(f"{command}\n".encode("ascii"))
        started = time.perf_counter()
        end = self._await(ending, timeout_s or ATTEMPTS * self._settings.timeout_s)
        if end is None and self._homing:
            raise DeviceError(
                f"{self.name} did not reach home in {time.perf_counter() - started:.1f} s. Check "
                "that nothing blocks it, or raise positioner.home_timeout_s."
            )
        if end is None:
            raise self._no_answer()
        if end[1]:
            cause = ERRORS.get(int(end[1]), "see GRBL's list of errors")
            raise DeviceError(f"{self.name} rejected `{command}` with {end[0]}: {cause}.")
        return lines[:-1]
