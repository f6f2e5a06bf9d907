"""A stage on a GRBL 1.1 or grblHAL controller.

Every move is a jog. Unlike G1, a jog can be cancelled without a reset, and one beyond the soft
limits is refused instead of locking the controller.
"""

import math
import re
import time
from dataclasses import replace

from analysis._errors import InputError
from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._conversation import ATTEMPTS
from hardware._positioners._grbl_board import (
    ACCEL,
    IDLE_DELAY,
    MAX_RATE,
    MAX_TRAVEL,
    NEVER_RELEASE,
    REPORT_INCHES,
    SOFT_LIMITS,
    Board,
)
from hardware._positioners._grbl_keys import GrblKeys
from hardware._positioners._grbl_replies import BANNER, parse_setting, parse_status
from hardware._positioners._orders import HomingStopped, Move
from hardware._positioners._serial import SerialPositioner
from hardware._scene import Scene

RESET, CANCEL_JOG, HOLD = b"\x18", b"\x85", b"!"
TIMING_S = 0.25  # How far the computer may misjudge the length of a homing cycle.
ALARMS = {
    1: "hit a limit switch, so it has slipped or stalled. Check that nothing blocks it",
    2: "was sent beyond its soft limits. Check positioner.travel_mm",
    3: "was reset while moving. Check its power",
    6: "was reset while homing. Check its power",
    8: "could not back off the home switch. Check the wiring, or raise $27",
    9: "did not find the home switch. Check the motor's power, the wiring and $23, and that GRBL "
    "is built to home only the axes that you have",
}
ERRORS = {8: "it is not idle", 9: "it is locked", 15: "the target is beyond its soft limits"}


class GrblSettings(GrblKeys):
    """One axis of a GRBL 1.1 or grblHAL controller with a home switch. Positions are machine
    coordinates, which are negative on a stock build."""

    def create(self, clock: Clock, scene: Scene) -> "GrblPositioner":
        return GrblPositioner(self, clock)


class GrblPositioner(SerialPositioner):
    def __init__(self, settings: GrblSettings, clock: Clock) -> None:
        super().__init__(settings, clock, "The GRBL stage")
        self._settings = settings
        self._index = "XYZ".index(settings.axis)
        self._held: dict[int, float] = {}
        self._work_offset = 0.0
        self._booted = self._homing = False
        self._from_home_s: dict[tuple[float, float], float] = {}  # By speed and acceleration.

    def _identify(self) -> PositionerInfo:
        banner = self._boot()
        build = [banner.string, *self._command("$I")]
        if "fluidnc" in "".join(build).lower():
            raise InputError(
                f"{self.name} runs FluidNC, whose limits and acceleration cannot be set the way "
                "that GRBL's are. fishrig does not drive it. Flash grblHAL or GRBL 1.1."
            )
        build += self._command("$I+", optional=True)  # A grblHAL that passes for GRBL owns up.
        self._held = dict(filter(None, map(parse_setting, self._command("$$"))))
        board = self._board = Board(self.name, self._settings, dict(self._held), build)
        for line in self._command("$N"):
            if re.match(r"\$N\d=.*([XYZ]|G28|G30)", line, re.IGNORECASE):
                raise InputError(
                    f"{self.name} has a start-up line that may move it: {line}. Clear it by "
                    f"sending {line[:4]} from a terminal."
                )
        self._last = self._status()
        info = board.info(banner[1])
        return replace(info, details={**info.details, "unseen_slip_mm": TIMING_S * board.seek_mm_s})

    def _boot(self) -> re.Match[str]:
        banner = self._await(BANNER.search, self._settings.boot_s)
        for _ in range(ATTEMPTS):
            banner = banner or self._request(RESET, BANNER.search)
        if banner is None:
            raise self._no_answer()
        if banner[1].startswith("0."):
            raise InputError(f"{self.name} runs GRBL {banner[1]}, which cannot jog. Flash 1.1.")
        return banner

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
        unit_mm = 25.4 if self._held[REPORT_INCHES] else 1.0
        return Position(self._sent_s, position * unit_mm, state == "Jog")

    def _find_home(self) -> None:
        # The travel sets how far homing searches and, at a low home, the coordinates.
        self._put(MAX_TRAVEL + self._index, self._settings.travel_mm)
        self._put(IDLE_DELAY, NEVER_RELEASE)
        self._homing_cycle()
        if self._limited:
            self._write_limits(*self._limits_mm)

    def _return_home(self) -> tuple[float, float]:
        """GRBL tells nothing of its count at the switch, but the search takes time."""
        from_mm = self._last.position_mm
        took_s = self._homing_cycle()
        counted_mm = abs(from_mm - self._last.position_mm)
        speed_mm_s = min(self._board.seek_mm_s, self._held[MAX_RATE + self._index] / 60)
        ramp = speed_mm_s, self._held[ACCEL + self._index]
        doubt_mm = (TIMING_S + speed_mm_s / ramp[1]) * speed_mm_s + 0.05 * counted_mm
        # The time from home itself is measured once, and again if a hold-up may have spoilt it.
        from_home_s = self._from_home_s.get(ramp, math.inf)
        if (took_s - from_home_s) * speed_mm_s - counted_mm < -doubt_mm:
            from_home_s = self._from_home_s[ramp] = min(from_home_s, self._homing_cycle())
        slip_mm = (took_s - from_home_s) * speed_mm_s - counted_mm
        return slip_mm if abs(slip_mm) > doubt_mm else 0.0, doubt_mm

    def _homing_cycle(self) -> float:
        """How long it took."""
        self._unless_stopped()
        self._homed, self._homing = False, True
        started = time.perf_counter()
        try:
            axis = self._settings.axis if self._board.homes_alone else ""
            self._command(f"$H{axis}", self._settings.home_timeout_s)
            took_s = time.perf_counter() - started
            if self._braking:  # The reset came too late to interrupt it, and its banner is due.
                self._pause(ATTEMPTS * self._settings.timeout_s)
                self._unless_stopped()
        except HomingStopped:
            self._homing = self._booted = False
            raise
        self._homing, self._homed = False, True
        self._last = self._status()
        return took_s

    def _write_limits(self, low_mm: float, high_mm: float) -> None:
        changed = self._put(MAX_TRAVEL + self._index, self._board.travel_for_mm(low_mm, high_mm))
        self._put(SOFT_LIMITS, 1)
        if changed and self._board.hal and self._homed:
            self._homing_cycle()  # The change un-homed it, and an unhomed axis has no limits.

    def _must_rest_before(self, move: Move) -> bool:
        """A second jog would queue behind the first."""
        return True

    def _send_move(self, move: Move) -> None:
        feed_mm_min = move.speed_mm_s * 60
        self._put(ACCEL + self._index, move.accel_mm_s2)
        self._put(MAX_RATE + self._index, max(feed_mm_min, self._held[MAX_RATE + self._index]))
        target_mm = self._board.within(move.position_mm, self._held[MAX_TRAVEL + self._index])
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
            if not alarm:  # The banner is the last word of the reset.
                raise HomingStopped(self.name)
        elif self._booted and alarm:
            cause = ALARMS.get(int(alarm[1]), "raised an alarm. Look it up in GRBL's manual")
            raise DeviceError(f"{self.name} {cause} ({line}).")
        elif self._booted:
            raise DeviceError(f"{self.name} restarted and lost its position. Check its power.")

    def _restore(self) -> None:
        for number in (MAX_RATE + self._index, ACCEL + self._index, IDLE_DELAY):
            self._put(number, self._board.found[number])

    def _put(self, number: int, value: float) -> bool:
        """Settings live in EEPROM, which wears, so only changes are written. True for one."""
        value = round(value, 3)
        if changed := self._held.get(number) != value:
            self._command(f"${number}={value:.3f}".removesuffix(".000"))
            self._held[number] = value
        return changed

    def _command(
        self, command: str, timeout_s: float | None = None, *, optional: bool = False
    ) -> list[str]:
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
        if end[1] and not optional:
            cause = ERRORS.get(int(end[1]), "see GRBL's list of errors")
            raise DeviceError(f"{self.name} rejected `{command}` with {end[0]}: {cause}.")
        return lines[:-1]
