"""Holds back an approach until something has vouched for the stage's position.

Steps lost on the way in leave the sphere farther from the fish than counted. Those lost on the way
out leave it nearer. So a count is good for approaching only until the stage first recedes.
"""

import math
from typing import Literal

from hardware._devices import Position
from rig._contracts import Context
from rig._stations._stage_limits import StageLimits
from rig._stations._stage_motion import Motion
from rig._stations._stage_sensor import Sensor
from stimuli._motion import Move

_ROUNDING_CM = 0.003  # A stage rests on a whole step, this far from its target at most.


class GuardedMotion:
    def __init__(self, context: Context, motion: Motion, limits: StageLimits) -> None:
        self._context, self._motion, self._limits = context, motion, limits
        self._sensor = Sensor(context) if limits.has_sensor else None
        self.errand: Literal["sensing", "homing", "returning"] | None = None
        self._waiting: Move | None = None  # For the errand to end.
        self._back_cm: float | None = None  # Where to return to from home.
        self._receded = limits.guard == "sensor"
        # How far the stage has been: the nearest while vouched for, the farthest since it receded.
        self._nearest_cm, self._farthest_cm = math.inf, -math.inf
        # Reversals too small to tell from rounding add up: outward ones, then inward ones.
        self._outward_cm = self._inward_cm = 0.0
        self._trials: set[int] = set()  # Those in which it has moved since it last homed.
        self._homing_since_s = 0.0

    @property
    def vouched(self) -> bool:
        doubted = self._receded and self._limits.guard in ("sensor", "homing")
        return not (doubted or self._motion.adrift)

    def move(self, move: Move) -> None:
        farthest_cm = max(self._farthest_cm, self._motion.span_cm()[1])
        least_cm = farthest_cm - _ROUNDING_CM
        if self._inward_cm > _ROUNDING_CM:
            least_cm = max(least_cm, min(farthest_cm, self._motion.latest.distance_cm))
        recedes = move.distance_cm >= least_cm and not self._motion.adrift
        if self.vouched or recedes:
            self.errand = self._waiting = None
            self._command(move)
            return
        unprepared = self._limits.guard == "homing" and not self._motion.adrift
        if unprepared and self._context.trial:
            self._context.warn_once(
                "late approach",
                f"An approach in trial {self._context.trial} started late, since the stage had to "
                "home first. To have that done ahead, use `yield from "
                "rig.stage.prepare_approach()`.",
            )
        self.vouch()
        self._waiting = move

    def vouch(self) -> None:
        """Starts what the guard needs, after which the stage rests where it is now."""
        if self.vouched or self.errand:
            return
        if self._limits.guard == "sensor":
            self.errand = "sensing"
            self._motion.stop()
            return
        if not self._motion.adrift:
            self._back_cm = self._motion.distance_cm
        self._home()

    def review(self) -> None:
        """Starts to home, if that can show whether the latest trials lost steps."""
        if self._trials and self._limits.guard in ("homing", "stop") and self._limits.homes_first:
            self._back_cm = self._waiting = None
            self._home()

    def stop(self) -> None:
        self.errand = self._waiting = None
        self._motion.stop()

    def follow(self, report: Position) -> str | None:
        """Takes a report in. Returns what is wrong with the stage, if anything is."""
        motion, before_cm = self._motion, self._motion.distance_cm
        if problem := motion.follow(report) or self._sensor_problem(report):
            return problem
        if motion.distance_cm > before_cm:
            self._outward_cm += motion.distance_cm - before_cm
        elif self._receded and motion.distance_cm < before_cm:
            self._inward_cm += before_cm - motion.distance_cm
        if self.errand == "homing" and not motion.adrift:
            self._has_homed(report.slip_mm or 0.0, report.unseen_mm)
        elif self.errand == "returning" and not motion.moving:
            self._carry_on()
        elif self.errand == "sensing" and self._sensor_agrees():
            self._trust()
            self._carry_on()
        self._nearest_cm = min(self._nearest_cm, motion.distance_cm)
        self._receded |= self._outward_cm > _ROUNDING_CM
        if self._receded:
            self._farthest_cm = max(self._farthest_cm, motion.distance_cm)
        return None

    def _command(self, move: Move) -> None:
        nearest_cm = min(self._nearest_cm, self._motion.span_cm()[0])
        self._receded |= move.distance_cm > nearest_cm + _ROUNDING_CM
        self._motion.command(move)
        if self._context.trial is not None:
            self._trials.add(self._context.trial)

    def _carry_on(self) -> None:
        move, self._waiting, self.errand = self._waiting, None, None
        if move:
            self._command(move)

    def _trust(self) -> None:
        self._receded, self._nearest_cm, self._farthest_cm = False, math.inf, -math.inf
        self._outward_cm = self._inward_cm = 0.0

    def _home(self) -> None:
        self.errand, self._homing_since_s = "homing", self._context.clock.now()
        self._motion.home()

    def _has_homed(self, slip_mm: float, unseen_mm: float) -> None:
        start_s = self._homing_since_s
        self._context.event("homed", start_s=start_s, slip_mm=slip_mm, unseen_mm=unseen_mm)
        if unseen_mm and self._trials:
            self._context.warn_once(
                "unseen slip",
                f"Homing corrects any lost steps, but cannot measure a loss under {unseen_mm:.1f} "
                "mm. After one, a trial's distances are out by that much, and it is not marked. "
                "An encoder or a position sensor would show it.",
            )
        if slip_mm:
            self._void(
                sorted(self._trials),
                f"Homing found the sphere {abs(slip_mm):.1f} mm "
                f"{'nearer to' if slip_mm > 0 else 'farther from'} the fish than counted. Check "
                "that nothing blocks the stage, and the motor's power.",
            )
        self._trials.clear()
        self._trust()
        if self._back_cm is None or (self._waiting and self._waiting.distance_cm >= self._back_cm):
            self._carry_on()
        else:
            self.errand = "returning"
            self._command(self._limits.transit(self._back_cm))

    def _sensor_agrees(self) -> bool:
        motion = self._motion
        return bool(self._sensor and motion.at_rest and self._sensor.agreed_s > motion.commanded_s)

    def _sensor_problem(self, report: Position) -> str | None:
        if not self._sensor:
            return None
        if problem := self._sensor.check(report, 10 * self._motion.latest.speed_cm_s):
            self._sensor = None  # Once is enough, and the halt has yet to be recorded.
            if self._context.trial is None and self._trials:
                self._void([max(self._trials)], "The stage's sensor showed lost steps.")
        return problem

    def _void(self, trials: list[int], cause: str) -> None:
        if trials:
            which = f"trials {trials[0]} to {trials[-1]}" if trials[1:] else f"trial {trials[0]}"
            cause += f" The distances of {which} are in doubt, and analyses leave them out."
        self._context.warn(cause)
        for trial in trials:
            self._context.event(
                "fault", trial=trial, cause="stage_slipped", message=cause, repeat=True
            )
