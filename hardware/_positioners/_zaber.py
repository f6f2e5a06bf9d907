"""Zaber stages, in the ASCII protocol of firmware 6 and 7."""

import math
import re
import time
from collections.abc import Callable

from analysis._errors import InputError
from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._conversation import ATTEMPTS
from hardware._positioners._orders import Move
from hardware._positioners._serial import SerialPositioner
from hardware._positioners._zaber_keys import ZaberKeys
from hardware._positioners._zaber_replies import (
    CLEARED_BY_HOMING,
    FAULTS,
    Reply,
    checksum,
    parse_reply,
)
from hardware._scene import Scene
from hardware._vendor import library

SPEED_UNIT = 1.6384  # Of `maxspeed`, in one microstep a second.
ACCEL_UNIT = 1.6384e-4  # Of `accel`, in one microstep a second squared.
OVERRUN_MM = 1.5  # How far homing may carry on past the sensor.
# The settings that decide where a count puts the carriage. Not every device has them all.
REFERENCE = (
    "peripheralid",
    "peripheral.id",
    "driver.dir",
    "limit.home.preset",
    "limit.home.offset",
)


class ZaberSettings(ZaberKeys):
    """A Zaber linear stage. Positions count up from its home, at 0."""

    def create(self, clock: Clock, scene: Scene) -> "ZaberPositioner":
        return ZaberPositioner(self, clock)


class ZaberPositioner(SerialPositioner):
    def __init__(self, settings: ZaberSettings, clock: Clock) -> None:
        super().__init__(settings, clock, "The Zaber stage")
        self._settings = settings
        self._step_mm = settings.microstep_um / 1000
        self._message_id = 0
        self._unconfirmed_stop: int | None = None
        self._found: dict[str, int] = {}
        self._held: dict[str, int] = {}
        self._checksums: int | None = None  # The device's own setting, once we have changed it.
        self._checked = False

    def _identify(self) -> PositionerInfo:
        settings = self._settings
        device_id = self._command("get deviceid", axis=0).data
        if (checksums := self._number(self._command("get comm.checksum", axis=0))) == 0:
            self._command("set comm.checksum 1", axis=0)
            self._checksums = checksums
        self._checked = True
        warnings = self._command("warnings").data.split()[1:]
        for flag in warnings:
            if flag.startswith("F") and flag not in CLEARED_BY_HOMING:
                raise self._fault(flag)
        # Both ramps are kept apart, since writing `accel` overwrites the two.
        for name in ("maxspeed", "motion.accelonly", "motion.decelonly", "limit.min", "limit.max"):
            self._found[name] = self._held[name] = self._number(self._command(f"get {name}"))
        resolution = self._number(self._command("get resolution"))
        ceiling = self._get("maxspeed.max") or resolution * 16384
        reference = {name: self._get(name) for name in REFERENCE}
        reference |= {"resolution": resolution, "system.serial": self._get("system.serial", 0)}
        self._offset_mm = abs(reference["limit.home.offset"] or 0) * self._step_mm
        # Firmware 7 has the first and firmware 6 the second, but only with an encoder.
        closed_loop = self._get("cloop.enable") == 1 or (self._get("cloop.mode") or 0) >= 3
        # `maxspeed` is no limit: it is the speed of the last move, if that run crashed.
        speed_mm_s = settings.max_speed_mm_s or math.inf
        # Zero stands for no ramp at all.
        accel = min(self._found[f"motion.{ramp}only"] or 2**31 - 1 for ramp in ("accel", "decel"))
        details = {
            "firmware": self._command("get version", axis=0).data,
            "resolution": resolution,
            "flags": warnings,
            "home_end": "low",
            "controller_limits": True,
            "library": library("pyserial"),
            "reference": {"deviceid": device_id, **reference},
        }
        self._last = self._status()
        return PositionerInfo(
            model=f"Zaber device {device_id}",
            min_mm=0.0,
            max_mm=settings.travel_mm,
            max_speed_mm_s=min(speed_mm_s, ceiling * self._step_mm / SPEED_UNIT),
            max_accel_mm_s2=settings.max_accel_mm_s2 or accel * self._step_mm / ACCEL_UNIT,
            homed=not CLEARED_BY_HOMING.intersection(warnings),
            details=details,
            encoder=closed_loop,
        )

    def _status(self) -> Position:
        earlier_stop = self._unconfirmed_stop
        reply = self._command("get pos")
        if self._braking and earlier_stop is not None and earlier_stop == self._unconfirmed_stop:
            self._send_stop()  # Replies come in order, so that stop was lost.
        if self._homed and (reply.warning in FAULTS or reply.warning.startswith("F")):
            raise self._fault(reply.warning)
        return Position(self._sent_s, self._number(reply) * self._step_mm, reply.busy)

    def _find_home(self) -> None:
        self._home(lambda report: None)

    def _return_home(self) -> tuple[float, float]:
        """The count goes on until the sensor is met, so its lowest value shows lost steps."""
        top = round(self._info.max_speed_mm_s / self._step_mm * SPEED_UNIT)
        self._put("maxspeed", max(self._held["maxspeed"], min(self._found["maxspeed"], top)))
        reports = [self._last]

        def note(report: Position) -> None:
            reports.append(report)
            if not self._adrift:
                self._positions.put(report)

        self._home(note)
        slip_mm = self._last.position_mm - self._offset_mm - min(r.position_mm for r in reports)
        speed_mm_s = self._held["maxspeed"] * self._step_mm / SPEED_UNIT
        unseen_mm = speed_mm_s * (self._last.time_s - reports[-1].time_s) + self._offset_mm
        return 0.0 if -OVERRUN_MM - unseen_mm <= slip_mm <= OVERRUN_MM else slip_mm, OVERRUN_MM

    def _home(self, on_its_way: Callable[[Position], None]) -> None:
        self._homed = False
        self._command("warnings clear")
        self._unless_stopped()
        self._command("home")
        deadline = time.perf_counter() + self._settings.home_timeout_s
        while (report := self._status()).moving and not self._braking:
            if time.perf_counter() > deadline:
                raise DeviceError(
                    f"{self.name} did not reach home in {self._settings.home_timeout_s:g} s. "
                    "Check that nothing blocks it, or raise positioner.home_timeout_s."
                )
            on_its_way(report)
            self._pause(0.01)
        self._unless_stopped()
        self._homed = True
        self._last = self._status()

    def _write_limits(self, low_mm: float, high_mm: float) -> None:
        low = math.ceil(low_mm / self._step_mm - 1e-6)
        high = math.floor(high_mm / self._step_mm + 1e-6)
        limits = [("limit.min", low), ("limit.max", high)]
        for name, value in reversed(limits) if low > self._held["limit.max"] else limits:
            self._put(name, value)

    def _must_rest_before(self, move: Move) -> bool:
        """A gentler ramp would carry the present move past the point where it can stop now."""
        return self._accel(move) < self._held["motion.decelonly"]

    def _send_move(self, move: Move) -> None:
        self._put("motion.decelonly", self._accel(move))
        self._put("motion.accelonly", self._accel(move))
        self._put("maxspeed", max(1, round(move.speed_mm_s / self._step_mm * SPEED_UNIT)))
        steps = round(move.position_mm / self._step_mm)
        steps = max(self._held["limit.min"], min(self._held["limit.max"], steps))
        command = f"move abs {steps}"
        reply = self._ask(command, for_move=move)
        if reply is not None:
            self._check(command, reply)

    def _send_stop(self, *, last_word: bool = False) -> None:
        # The line feed ends any half-received command that would swallow this one.
        self._write(b"\n" + self._frame("stop", self._settings.axis))
        self._unconfirmed_stop = self._message_id

    def _overhear(self, line: str) -> None:
        if reply := parse_reply(line, checked=self._checked):
            if reply.message_id == self._unconfirmed_stop:
                self._unconfirmed_stop = None
        elif not re.match(r"[!#]\d\d \d", line):  # Alerts and information.
            self._garbage = line

    def _restore(self) -> None:
        for name in ("maxspeed", "motion.accelonly", "motion.decelonly"):
            self._put(name, self._found[name])
        if self._checksums is not None:
            self._checked = False
            self._command(f"set comm.checksum {self._checksums}", axis=0)

    def _accel(self, move: Move) -> int:
        return max(1, math.ceil(move.accel_mm_s2 / self._step_mm * ACCEL_UNIT - 1e-6))

    def _get(self, name: str, axis: int | None = None) -> int | None:
        """None if the device has no such setting."""
        reply = self._ask(f"get {name}", axis)
        return self._number(reply) if reply and reply.accepted and reply.data != "NA" else None

    def _put(self, name: str, value: int) -> None:
        if self._held[name] != value:
            self._command(f"set {name} {value}")
            self._held[name] = value

    def _frame(self, command: str, axis: int) -> bytes:
        self._message_id = (self._message_id + 1) % 100
        body = f"{self._settings.address} {axis} {self._message_id:02d} {command}".rstrip()
        return f"/{body}:{checksum(body)}\n".encode("ascii")

    def _ask(
        self, command: str, axis: int | None = None, for_move: Move | None = None
    ) -> Reply | None:
        """Every command that we use is safe to repeat. None if `for_move` was withdrawn."""
        for _ in range(ATTEMPTS):
            if for_move is not None and not self._commit(for_move):
                return None
            data = self._frame(command, self._settings.axis if axis is None else axis)

            def mine(line: str, message_id: int = self._message_id) -> Reply | None:
                reply = parse_reply(line, checked=self._checked)
                return reply if reply and reply.message_id == message_id else None

            reply = self._request(data, mine)
            if reply is not None and reply.data != "AGAIN":
                return reply
        raise self._no_answer()

    def _command(self, command: str, axis: int | None = None) -> Reply:
        reply = self._ask(command, axis)
        assert reply is not None
        self._check(command, reply)
        return reply

    def _check(self, command: str, reply: Reply) -> None:
        if reply.accepted:
            return
        if reply.data == "BADAXIS":
            raise InputError(f"{self.name} has no axis {self._settings.axis}. Set positioner.axis.")
        if reply.warning.startswith("F") or (self._homed and reply.warning in FAULTS):
            raise self._fault(reply.warning)
        remedy = "Check positioner.microstep_um, travel_mm and the limits of speed and acceleration"
        if reply.data == "PARKED":
            remedy = "Unpark it in Zaber Launcher"
        raise DeviceError(f"{self.name} rejected `{command}` with {reply.data}. {remedy}.")

    def _number(self, reply: Reply) -> int:
        if not re.fullmatch(r"-?\d{1,18}", reply.data):
            self._garbage = reply.data
            raise self._no_answer()
        return int(reply.data)

    def _fault(self, flag: str) -> DeviceError:
        cause = FAULTS.get(flag, "reports a fault. Look its flag up in Zaber's protocol manual")
        return DeviceError(f"{self.name} {cause} (flag {flag}).")
