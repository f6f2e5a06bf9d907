"""The positioner's part of the loop: it moves the sphere, and keeps it off the fish."""

import dataclasses
import math
from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._devices import DeviceError, Position, Positioner
from hardware._positioners import Axis
from hardware._scene import Sphere
from rig._contracts import Station
from rig._session import Column
from rig._stations._sphere_experiment import SphereExperiment, SphereSettings
from stimuli._motion import Move

_ARRIVED_CM = 0.015
_INTRUSION_CM = 0.005  # Allows for rounding, when a path ends on the clearance itself.
_LAGS_S = (0.0, 0.15, 0.3)  # A stage may run this late without being taken for stalled.
_OVERDUE_S = 2.0
_TRANSIT_ACCEL_CM_S2 = 150.0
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


class StageStation(Station):
    """`rig.stage`. Trials use `travel`, or `move_to` and `stop`, in distance from the skin."""

    device = "positioner"
    attribute = "stage"
    source: Positioner

    distance_cm = math.nan
    """As last read back."""
    time_s = -math.inf
    """When that was."""
    moving = False
    """True from a command until the stage is seen at rest."""

    def open(self) -> dict[str, Any]:
        rig, experiment = self.context.plan.rig, self.context.experiment
        assert rig.positioner is not None
        assert experiment is not None
        settings = self._settings = rig.stage
        sphere = experiment.settings
        if not isinstance(sphere, SphereSettings):
            sphere = SphereSettings(diameter_cm=settings.skin_sphere_cm or 1.21)
        geometry = settings.geometry(sphere.diameter_cm, simulated=rig.positioner.simulated)
        self.geometry = geometry
        info = self._info = self.source.open()
        limit_mm = geometry.position_mm(geometry.clearance_cm)
        self._limits_mm = (
            (info.min_mm, min(limit_mm, info.max_mm))
            if geometry.toward > 0
            else (max(limit_mm, info.min_mm), info.max_mm)
        )
        if self._limits_mm[0] >= self._limits_mm[1]:
            raise InputError(
                f"With the skin at {geometry.skin_mm:g} mm, none of the stage's travel "
                f"({info.min_mm:g} to {info.max_mm:g} mm) is clear of the fish. "
                "Check stage.skin_mm and stage.toward_fish."
            )
        if isinstance(experiment, SphereExperiment):
            factors = {str(trial): trial for trial in self.context.plan.trials}.values()
            for move in sorted(experiment.moves([*map(experiment.Trial.model_validate, factors)])):
                self._check(move)
        self._home()
        self.source.set_limits(*self._limits_mm)

        self._positions = self.context.recorder.stream("stage", _POSITIONS)
        self._commands = self.context.recorder.stream("stage_commands", _COMMANDS)
        self._recent: deque[Position] = deque(maxlen=16)
        self._ideal = Axis()
        self._ideal_mm = math.nan
        self._move: Move | None = None  # Under way, and not stopped.
        self._accel_cm_s2 = 0.0
        self._commanded_s = -math.inf
        self._floor_cm = -math.inf
        self.context.scene.sphere = Sphere(sphere.material, sphere.diameter_cm, self._sensed_cm)
        return (
            dataclasses.asdict(info) | dataclasses.asdict(geometry) | {"limits_mm": self._limits_mm}
        )

    @property
    def ready(self) -> bool:
        return bool(self._recent)

    def move_to(self, distance_cm: float, speed_cm_s: float, accel_cm_s2: float) -> None:
        """Starts a trapezoidal move in place of any under way, or raises InputError."""
        self._check(Move(distance_cm, speed_cm_s, accel_cm_s2))
        if self.moving:
            # A gentler ramp could carry the stage past the target that it was heading for.
            accel_cm_s2 = max(accel_cm_s2, self._accel_cm_s2)
        in_mm = self.geometry.position_mm(distance_cm), 10 * speed_cm_s, 10 * accel_cm_s2
        self.source.move_to(*in_mm)
        now_s = self._commanded_s = self.context.clock.now()
        self._ideal.move_to(now_s, *in_mm)
        self._move = Move(distance_cm, speed_cm_s, accel_cm_s2)
        self.moving, self._accel_cm_s2 = True, accel_cm_s2
        self._commands.append(now_s, *self._move)

    def stop(self) -> None:
        """Starts to brake. A stage that is already braking is left to it."""
        if self._move:
            self.source.stop()
            now_s = self._commanded_s = self.context.clock.now()
            self._ideal.stop(now_s)
            self._move = None
            self._commands.append(now_s, math.nan, 0.0, self._accel_cm_s2)

    def travel(
        self, distance_cm: float, speed_cm_s: float | None = None, accel_cm_s2: float | None = None
    ) -> Generator[None, None, None]:
        """With `yield from`: moves, by default at the rig's transit speed, and waits for rest."""
        info = self._info
        if speed_cm_s is None:
            speed_cm_s = min(self._settings.transit_speed_cm_s, info.max_speed_mm_s / 10.001)
        if accel_cm_s2 is None:
            accel_cm_s2 = min(_TRANSIT_ACCEL_CM_S2, info.max_accel_mm_s2 / 10.001)
        self.move_to(distance_cm, speed_cm_s, accel_cm_s2)
        while self.moving:
            yield

    def rests_at(self, distance_cm: float) -> bool:
        return not self.moving and abs(self.distance_cm - distance_cm) <= _ARRIVED_CM

    def handle(self, datum: Position) -> None:
        first = not self._recent
        self._recent.append(datum)
        self.time_s = datum.time_s
        self.distance_cm = self.geometry.distance_cm(datum.position_mm)
        # A report from before the last command says nothing about it.
        settled = self.moving and not datum.moving and datum.time_s > self._commanded_s
        if settled and self._move:
            settled = abs(self.distance_cm - self._move.distance_cm) <= _ARRIVED_CM
        if first or settled:
            self.moving, self._move, self._ideal = False, None, Axis(datum.position_mm)
        self._ideal_mm = self._ideal.position_mm(datum.time_s)
        if problem := self._problem(datum):
            self.make_safe()
            self.record(datum)
            self._recent.clear()  # Later reports start afresh, so that the halt gets recorded.
            self._floor_cm = -math.inf
            raise DeviceError(f"The stage {problem}")

    def record(self, datum: Position) -> None:
        commanded_cm = self.geometry.distance_cm(self._ideal_mm)
        self._positions.append(
            datum.time_s, datum.position_mm, self.distance_cm, commanded_cm, datum.moving
        )

    def status(self) -> dict[str, Any]:
        return {"distance_cm": self.distance_cm, "stage_moving": self.moving}

    def make_safe(self) -> None:
        if self._move:
            self.stop()
        elif not self.moving:
            self.source.stop()  # It may be moving for a reason of its own.

    @property
    def at_rest(self) -> bool:
        return not self.moving and bool(self._recent) and not self._recent[-1].moving

    def _problem(self, datum: Position) -> str | None:
        distance_cm, clearance_cm = self.distance_cm, self.geometry.clearance_cm
        # A stage that starts inside the clearance, as after measuring the skin, may only leave.
        if distance_cm < self._floor_cm - _INTRUSION_CM:
            return (
                f"came within {distance_cm:.2f} cm of the skin, inside the clearance of "
                f"{clearance_cm:g} cm, and was stopped. Check the fish, then the stage's scale."
            )
        self._floor_cm = min(max(self._floor_cm, distance_cm), clearance_cm)
        error_mm = 10 * self._settings.following_error_cm
        astray = abs(datum.position_mm - self._ideal_mm) > error_mm
        if astray:
            ideal_mm = [self._ideal.position_mm(datum.time_s - lag_s) for lag_s in _LAGS_S]
            astray = not min(ideal_mm) - error_mm <= datum.position_mm <= max(ideal_mm) + error_mm
        late_s = datum.time_s - _OVERDUE_S
        overdue = self.moving and late_s > self._commanded_s and not self._ideal.moving(late_s)
        if astray or overdue:
            return (
                f"has stalled or slipped: it is {distance_cm:.2f} cm from the skin, and should be "
                f"at {self.geometry.distance_cm(self._ideal_mm):.2f} cm. Check that nothing "
                "blocks it, then home it."
            )
        return None

    def _check(self, move: Move) -> None:
        info, geometry = self._info, self.geometry
        geometry.check(move.distance_cm)
        if not self._limits_mm[0] <= geometry.position_mm(move.distance_cm) <= self._limits_mm[1]:
            near_cm, far_cm = sorted(map(geometry.distance_cm, self._limits_mm))
            raise InputError(
                f"The stage cannot reach {move.distance_cm:g} cm from the skin: its travel covers "
                f"{near_cm:.2f} to {far_cm:.2f} cm. Shorten the path, or check stage.skin_mm."
            )
        for asked, limit_mm, unit in (
            (move.speed_cm_s, info.max_speed_mm_s, "cm/s"),
            (move.accel_cm_s2, info.max_accel_mm_s2, "cm/s²"),
        ):
            if not 0 < 10 * asked <= limit_mm:
                raise InputError(
                    f"The protocol asks for {asked:g} {unit}, and the stage allows up to "
                    f"{limit_mm / 10:g} {unit}. Ask for less, or raise the positioner's limit."
                )

    def _home(self) -> None:
        settings, info = self._settings, self._info
        if info.homed and settings.home != "always":
            return
        if settings.home == "never":
            raise InputError('The stage is not homed. Home it, or set stage.home = "if-needed".')
        end = info.details.get("home_end", settings.home_end)
        if (end == "high") == (self.geometry.toward > 0):
            raise InputError(
                f"Homing would drive the stage to its {end} end, toward the fish. Check "
                "stage.toward_fish, or mount the stage with its home away from the fish."
            )
        self.source.home()

    def _sensed_cm(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """For simulated cells: the truth of a simulated stage, or else a real one's reports."""
        if true_mm := self.context.scene.stage_mm:
            return self.geometry.distance_cm(true_mm(times_s))
        if not self._recent:
            return np.full(times_s.shape, 100.0)
        reports = np.array(self._recent)
        behind_s = 2 * np.diff(reports[:, 0]).max(initial=0.0)  # So as to stay between reports.
        return self.geometry.distance_cm(np.interp(times_s - behind_s, *reports.T[:2]))
