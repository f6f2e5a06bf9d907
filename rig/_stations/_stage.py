"""The positioner's part of the loop: it moves the sphere, and keeps it off the fish."""

from collections.abc import Generator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._devices import DeviceError, Position, Positioner
from hardware._scene import Sphere
from rig._config import check_calibrations
from rig._contracts import Station
from rig._session import Session
from rig._stations._sphere_experiment import SphereExperiment, SphereSettings
from rig._stations._stage_guard import GuardedMotion
from rig._stations._stage_limits import GUARDS, StageLimits
from rig._stations._stage_motion import ARRIVED_CM, Motion
from stimuli._motion import Move


class StageStation(Station):
    """`rig.stage`. Trials use `travel`, or `move_to` and `stop`, in distance from the skin."""

    device = "positioner"
    attribute = "stage"
    source: Positioner

    def open(self) -> dict[str, Any]:
        context = self.context
        rig, experiment = context.plan.rig, context.experiment
        assert rig.positioner is not None
        assert experiment is not None
        sphere = experiment.settings
        if not isinstance(sphere, SphereSettings):
            sphere = SphereSettings(diameter_cm=rig.stage.skin_sphere_cm or 1.21)
        geometry = rig.stage.geometry(sphere.diameter_cm, simulated=rig.positioner.simulated)
        self.geometry = geometry
        info = self.source.open()
        # Before homing, since a changed controller may home the other way.
        calibration = context.plan.manifest.get("calibration", {})
        check_calibrations(calibration, rig, {self.device: asdict(info)})
        limits = self._limits = StageLimits(rig, geometry, info)
        if isinstance(experiment, SphereExperiment):
            factors = {str(trial): trial for trial in context.plan.trials}.values()
            for move in sorted(experiment.moves([*map(experiment.Trial.model_validate, factors)])):
                limits.check(move)
        if limits.homes_first:
            self.source.home()
        self.source.set_limits(*limits.span_mm)

        self._motion = Motion(context, self.source, geometry, limits.span_mm)
        self._guarded = GuardedMotion(context, self._motion, limits)
        context.scene.sphere = Sphere(sphere.material, sphere.diameter_cm, self._sensed_cm)
        facts = {"limits_mm": limits.span_mm, "guard": limits.guard}
        return asdict(info) | asdict(geometry) | facts

    @property
    def distance_cm(self) -> float:
        """As last read back."""
        return self._motion.distance_cm

    @property
    def time_s(self) -> float:
        """When the stage last reported."""
        return self._motion.time_s

    @property
    def moving(self) -> bool:
        """True from a command until the stage is seen at rest."""
        return self._motion.moving or self._guarded.errand is not None

    @property
    def ready(self) -> bool:
        return bool(self._motion.recent)

    def move_to(self, distance_cm: float, speed_cm_s: float, accel_cm_s2: float) -> None:
        """Starts a trapezoidal move in place of any under way, or raises InputError.

        An approach first does what `prepare_approach` would have done.
        """
        move = Move(distance_cm, speed_cm_s, accel_cm_s2)
        self._limits.check(move)
        self._guarded.move(move)

    def stop(self) -> None:
        """Starts to brake. A stage that is already braking is left to it."""
        self._guarded.stop()

    def travel(
        self, distance_cm: float, speed_cm_s: float | None = None, accel_cm_s2: float | None = None
    ) -> Generator[None, None, None]:
        """With `yield from`: moves, by default at the rig's transit speed, and waits for rest."""
        usual = self._limits.transit(distance_cm)
        self.move_to(
            distance_cm,
            usual.speed_cm_s if speed_cm_s is None else speed_cm_s,
            usual.accel_cm_s2 if accel_cm_s2 is None else accel_cm_s2,
        )
        while self.moving:
            yield

    def prepare_approach(self) -> Generator[None, None, None]:
        """With `yield from`: waits for rest, and has the position vouched for, so that the next
        approach starts at once. That may take a trip to the home switch and back."""
        while self.moving:
            yield
        self._guarded.vouch()
        while self.moving:
            yield

    def rests_at(self, distance_cm: float) -> bool:
        there = abs(self.distance_cm - distance_cm) <= ARRIVED_CM
        return there and not (self.moving or self._motion.adrift)

    def handle(self, datum: Position) -> None:
        if problem := self._guarded.follow(datum):
            self.make_safe()
            self.record(datum)
            self._motion.forget()
            raise DeviceError(f"The stage {problem}")

    def record(self, datum: Position) -> None:
        self._motion.record(datum)

    def conclude(self) -> Generator[None, None, None]:
        self._guarded.review()
        while self._guarded.errand == "homing":
            yield

    def status(self) -> dict[str, Any]:
        return {"distance_cm": self.distance_cm, "stage_moving": self.moving}

    def make_safe(self) -> None:
        self.stop()
        if not self.moving:
            self.source.stop()  # It may be moving for a reason of its own.

    @property
    def at_rest(self) -> bool:
        return self._motion.at_rest

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        guard = session.manifest["devices"][device].get("guard")
        return {"stage_guard": guard} if isinstance(guard, str) else {}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        guard = summary.get("stage_guard")
        return {"Stage": GUARDS[guard]} if guard in GUARDS else {}

    def _sensed_cm(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """For simulated cells: the truth of a simulated stage, or else a real one's reports."""
        if true_mm := self.context.scene.stage_mm:
            return self.geometry.distance_cm(true_mm(times_s))
        if not self._motion.recent:
            return np.full(times_s.shape, 100.0)
        read_s, read_mm = np.array([report[:2] for report in self._motion.recent]).T
        behind_s = 2 * np.diff(read_s).max(initial=0.0)  # So as to stay between reports.
        return self.geometry.distance_cm(np.interp(times_s - behind_s, read_s, read_mm))
