"""Commands a stage, records it, and checks that its reports follow the commands."""

import math
from collections import deque

from hardware._devices import Position, Positioner
from hardware._positioners import Axis
from rig._config import StageGeometry
from rig._contracts import Context
from rig._session import Column
from stimuli._motion import Move

ARRIVED_CM = 0.015
_INTRUSION_CM = 0.005  # Allows for rounding, when a path ends on the clearance itself.
_LAGS_S = (0.0, 0.15, 0.3)  # A stage may run this late without being taken for stalled.
_OVERDUE_S = 2.0
_POSITIONS = (
    Column("time_s", "<f8", "When the position was read"),
    Column("position_mm", "<f8", "As the controller reported it"),
    Column("distance_cm", "<f8", "The same, from the sphere's leading edge to the skin"),
    Column("commanded_cm", "<f8", "Where the commands would have an ideal stage be"),
    Column("moving", "|b1", "Whether the controller reported a move under way"),
)
_COMMANDS = (
    Column("time_s", "<f8", "When the command was given"),
    Column("distance_cm", "<f8", "Its target; NaN for a stop"),
    Column("speed_cm_s", "<f8", "Its cruising speed; 0 for a stop"),
    Column("accel_cm_s2", "<f8", "Its acceleration"),
)


class Motion:
    """It takes the controller's word for where the stage is."""

    def __init__(
        self,
        context: Context,
        stage: Positioner,
        geometry: StageGeometry,
        span_mm: tuple[float, float],
    ) -> None:
        self._context, self._stage = context, stage
        self._geometry, self._span_mm = geometry, span_mm
        self._positions = context.recorder.stream("stage", _POSITIONS)
        self._commands = context.recorder.stream("stage_commands", _COMMANDS)
        self.recent: deque[Position] = deque(maxlen=16)  # Those that have a position.
        self.distance_cm = math.nan
        self.time_s = self.commanded_s = -math.inf
        self.moving = False  # From a command until the stage is seen at rest.
        self.at_rest = False  # Nor does it move for a reason of its own.
        self.adrift = False  # From the start of a homing until one has ended.
        self.latest = Move(math.nan, 0.0, 0.0)
        self._stoppable = False  # The latest command is under way, and not stopped.
        self._ideal = Axis()
        self._ideal_mm = math.nan
        self._floor_cm = -math.inf

    def command(self, move: Move) -> None:
        if self.moving:
            # A gentler ramp could carry the stage past the target that it was heading for.
            move = move._replace(accel_cm_s2=max(move.accel_cm_s2, self.latest.accel_cm_s2))
        low_mm, high_mm = self._span_mm
        target_mm = min(max(self._geometry.position_mm(move.distance_cm), low_mm), high_mm)
        in_mm = target_mm, 10 * move.speed_cm_s, 10 * move.accel_cm_s2
        self._stage.move_to(*in_mm)
        now_s = self._commanded()
        self._ideal.move_to(now_s, *in_mm)
        self.latest = move
        self._commands.append(now_s, *move)

    def home(self) -> None:
        self._stage.rehome()
        self._commanded()
        self.adrift = True

    def stop(self) -> None:
        """A stage that is already braking is left to it."""
        if self._stoppable:
            self._stage.stop()
            now_s, self._stoppable = self._commanded(), False
            self._ideal.stop(now_s)
            self._commands.append(now_s, math.nan, 0.0, self.latest.accel_cm_s2)

    def span_cm(self) -> tuple[float, float]:
        """The nearest and the farthest at which a stop given now could leave the sphere."""
        here_cm = self.distance_cm
        if not self.moving:
            return here_cm, here_cm
        target_cm, speed_cm_s, accel_cm_s2 = self.latest
        late_s = self._context.clock.now() - self.time_s + _LAGS_S[-1]
        reach_cm = speed_cm_s * (late_s + speed_cm_s / accel_cm_s2)
        end_cm = min(max(target_cm, here_cm - reach_cm), here_cm + reach_cm)
        return min(here_cm, end_cm), max(here_cm, end_cm)

    def follow(self, report: Position) -> str | None:
        """Takes a report in. Returns what is wrong with the stage, if anything is."""
        first, self.time_s = not self.recent, report.time_s
        if not math.isnan(report.position_mm):
            self.recent.append(report)
            self.distance_cm = self._geometry.distance_cm(report.position_mm)
        # A report from before the last command says nothing about it.
        settled = self.moving and not report.moving and report.time_s > self.commanded_s
        if settled and self._stoppable and self.adrift:
            self.adrift = report.slip_mm is None
            settled = not self.adrift
        elif settled and self._stoppable:
            settled = abs(self.distance_cm - self.latest.distance_cm) <= ARRIVED_CM
        if settled or first:
            self.moving = self._stoppable = False
            self._ideal = Axis(report.position_mm)
        self.at_rest = not (self.moving or report.moving)
        # The controller has its own path home, and the driver sees that it gets there.
        self._ideal_mm = report.position_mm
        if not self.adrift:
            self._ideal_mm = self._ideal.position_mm(report.time_s)
        return self._intrusion() or (None if self.adrift else self._stall(report))

    def record(self, report: Position) -> None:
        if not math.isnan(report.position_mm):
            commanded_cm = self._geometry.distance_cm(self._ideal_mm)
            self._positions.append(*report[:2], self.distance_cm, commanded_cm, report.moving)

    def forget(self) -> None:
        """After a fault, reports start afresh, so that the halt gets recorded."""
        self.recent.clear()
        self._floor_cm, self.at_rest = -math.inf, False

    def _commanded(self) -> float:
        self.moving, self._stoppable, self.at_rest = True, True, False
        self.commanded_s = self._context.clock.now()
        return self.commanded_s

    def _intrusion(self) -> str | None:
        distance_cm, clearance_cm = self.distance_cm, self._geometry.clearance_cm
        # A stage that starts inside the clearance, as after measuring the skin, may only leave.
        if distance_cm < self._floor_cm - _INTRUSION_CM:
            return (
                f"came within {distance_cm:.2f} cm of the skin, inside the clearance of "
                f"{clearance_cm:g} cm, and was stopped. Check the fish, then the stage's scale."
            )
        self._floor_cm = min(max(self._floor_cm, distance_cm), clearance_cm)
        return None

    def _stall(self, report: Position) -> str | None:
        error_mm = 10 * self._context.plan.rig.stage.following_error_cm
        astray = abs(report.position_mm - self._ideal_mm) > error_mm
        if astray:
            ideal_mm = [self._ideal.position_mm(report.time_s - lag_s) for lag_s in _LAGS_S]
            astray = not min(ideal_mm) - error_mm <= report.position_mm <= max(ideal_mm) + error_mm
        late_s = report.time_s - _OVERDUE_S
        if astray or (self.moving and late_s > self.commanded_s and not self._ideal.moving(late_s)):
            return (
                f"has stalled or slipped: it is {self.distance_cm:.2f} cm from the skin, and "
                f"should be at {self._geometry.distance_cm(self._ideal_mm):.2f} cm. Check that "
                "nothing blocks it, then home it."
            )
        return None
