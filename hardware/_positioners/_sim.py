"""A simulated linear stage, which lags, accelerates, takes time to stop and reports."""

import math
from typing import ClassVar, Literal

from pydantic import Field

from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._axis import Axis
from hardware._positioners._orders import Move
from hardware._scene import Scene
from hardware._settings import DeviceSettings

_HOMING_MM_S = 50.0


class SimPositionerSettings(DeviceSettings):
    """A simulated linear stage."""

    simulated: ClassVar[bool] = True

    driver: Literal["sim"] = "sim"
    travel_mm: float = Field(150.0, gt=0, le=2000)
    """Length of the axis, from its home at 0."""
    max_speed_mm_s: float = Field(100.0, gt=0, le=2000)
    """Fastest move that the controller accepts."""
    max_accel_mm_s2: float = Field(3000.0, gt=0, le=100_000)
    """Highest acceleration that the controller accepts."""
    lag_s: float = Field(0.004, ge=0, le=0.2)
    """Time from a command to its first effect."""
    report_hz: float = Field(100.0, ge=5, le=2000)
    """Rate of position reports."""
    step_mm: float = Field(0.0005, gt=0, le=0.1)
    """Resolution of the reported position."""
    stall_at_s: float | None = Field(None, ge=0)
    """Session time at which the stage jams, to rehearse that fault."""
    slip_mm: float | None = Field(None, ge=0, le=2000)
    """If given, the stage has no encoder, and loses this much, unreported, on its first move
    away from the fish."""

    def create(self, clock: Clock, scene: Scene) -> "SimPositioner":
        return SimPositioner(self, clock, scene)


class SimPositioner:
    """`axis` is the carriage. Without an encoder, a count of steps is reported in its place."""

    def __init__(self, settings: SimPositionerSettings, clock: Clock, scene: Scene) -> None:
        self._settings, self._clock, self._scene = settings, clock, scene
        self._limits_mm = (0.0, settings.travel_mm)
        self._reports = 0
        self._start_s = 0.0
        self._jammed = self._homing = False
        self._to_lose_mm = settings.slip_mm or 0.0
        self.axis = Axis(0.0, settings.lag_s)
        self._count = self.axis if settings.slip_mm is None else Axis(0.0, settings.lag_s)

    def open(self) -> PositionerInfo:
        settings = self._settings
        self._scene.stage_mm = self.axis.trace_mm
        self._info = PositionerInfo(
            model="Simulated stage",
            min_mm=0.0,
            max_mm=settings.travel_mm,
            max_speed_mm_s=settings.max_speed_mm_s,
            max_accel_mm_s2=settings.max_accel_mm_s2,
            homed=False,
            details={} if settings.slip_mm is None else {"home_end": "low"},
            encoder=settings.slip_mm is None,
        )
        return self._info

    def home(self) -> None:
        """The stage starts at its home, so there is no way to go."""

    def rehome(self) -> None:
        settings, now_s = self._settings, self._clock.now()
        ramp = min(_HOMING_MM_S, settings.max_speed_mm_s), settings.max_accel_mm_s2
        self._homing = True
        if not self._jammed:
            self._count.move_to(now_s, -self._lost_mm(), *ramp)
            self.axis.move_to(now_s, 0.0, *ramp)

    def set_limits(self, low_mm: float, high_mm: float) -> None:
        self._limits_mm = (max(low_mm, 0.0), min(high_mm, self._settings.travel_mm))

    def start(self) -> None:
        self._start_s = self._clock.now()

    def due_s(self) -> float:
        return self._start_s + self._reports / self._settings.report_hz

    def read(self, timeout_s: float) -> Position | None:
        time_s, deadline_s = self.due_s(), self._clock.now() + timeout_s
        self._clock.sleep_until(min(time_s, deadline_s))
        if time_s > deadline_s + 1e-9:
            return None
        self._reports += 1
        stall_at_s = self._settings.stall_at_s
        if not self._jammed and time_s >= (math.inf if stall_at_s is None else stall_at_s):
            self._jammed = True
            self.axis.halt(time_s)
            self._count.halt(time_s)
        if self._homing and self._jammed:
            raise DeviceError("The simulated stage has stalled on its way home.")
        moving = self._jammed or self._count.moving(time_s) or self.axis.moving(time_s)
        slip_mm = None
        if self._homing and not moving:
            self._homing, slip_mm = False, -self._count.position_mm(time_s)
            if self._count is not self.axis:
                self._count = Axis(0.0, self._settings.lag_s)
        step_mm = self._settings.step_mm
        position_mm = round(self._count.position_mm(time_s) / step_mm) * step_mm
        return Position(time_s, position_mm, moving, slip_mm)

    def move_to(self, position_mm: float, speed_mm_s: float, accel_mm_s2: float) -> None:
        move = Move(position_mm, speed_mm_s, accel_mm_s2)
        move.check("The simulated stage", self._info, self._limits_mm)
        self._homing = False
        if not self._jammed:
            self._drive(position_mm, speed_mm_s, accel_mm_s2)

    def stop(self) -> None:
        self._homing = False
        for axis in {self.axis, self._count}:
            axis.stop(self._clock.now())

    def close(self) -> None:
        self.stop()

    def _lost_mm(self) -> float:
        then_s = self._clock.now() + self._settings.lag_s
        return self.axis.position_mm(then_s) - self._count.position_mm(then_s)

    def _drive(self, count_mm: float, speed_mm_s: float, accel_mm_s2: float) -> None:
        now_s, lost_mm = self._clock.now(), self._lost_mm()
        away_mm = self._count.position_mm(now_s) - count_mm
        self._count.move_to(now_s, count_mm, speed_mm_s, accel_mm_s2)
        if self._count is self.axis:
            return
        if self._to_lose_mm and away_mm > self._settings.step_mm:  # It is held as the move starts.
            held_mm, self._to_lose_mm = min(self._to_lose_mm, away_mm), 0.0
            self.axis.stop(now_s)
            now_s, lost_mm = now_s + held_mm / speed_mm_s, lost_mm + held_mm
        self.axis.move_to(now_s, count_mm + lost_mm, speed_mm_s, accel_mm_s2)
