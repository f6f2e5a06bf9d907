"""Trapezoidal motion along one axis, in any one unit of length, and seconds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Phase(NamedTuple):
    """Constant acceleration from `start_s` until the next phase starts."""

    start_s: float
    position: float
    velocity: float
    accel: float

    def state(self, time_s: float) -> tuple[float, float]:
        """Position and velocity."""
        t = time_s - self.start_s
        return self.position + (self.velocity + self.accel * t / 2) * t, (
            self.velocity + self.accel * t
        )


@dataclass(frozen=True)
class Trajectory:
    """Phases in order of time. The last is rest, and lasts for ever."""

    phases: tuple[Phase, ...]

    @classmethod
    def rest(cls, position: float, start_s: float = 0.0) -> "Trajectory":
        return cls((Phase(start_s, position, 0.0, 0.0),))

    @property
    def end_s(self) -> float:
        return self.phases[-1].start_s

    @property
    def target(self) -> float:
        return self.phases[-1].position

    def state(self, time_s: float) -> tuple[float, float]:
        """Position and velocity. Before the first phase, those at its start."""
        for phase in reversed(self.phases):
            if phase.start_s <= time_s:
                return phase.state(time_s)
        return self.phases[0].position, self.phases[0].velocity

    def position(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """`state`'s position for many times at once."""
        times = np.asarray(times_s, dtype=np.float64)
        if times.size <= 4:  # The usual case in real time, where numpy's overhead dominates.
            return np.array([self.state(t)[0] for t in times.flat]).reshape(times.shape)
        table = np.array(self.phases)
        rows = np.maximum(np.searchsorted(table[:, 0], times, side="right") - 1, 0)
        start_s, position, velocity, accel = np.moveaxis(table[rows], -1, 0)
        t = np.maximum(times - start_s, 0.0)
        return np.asarray(position + (velocity + accel * t / 2) * t)

    def then(self, other: "Trajectory", keep_s: float = math.inf) -> "Trajectory":
        """This one until `other` starts, forgetting phases that ended `keep_s` before that."""
        switch_s = other.phases[0].start_s
        past = [phase for phase in self.phases if phase.start_s < switch_s]
        while len(past) > 1 and past[1].start_s < switch_s - keep_s:
            del past[0]
        return Trajectory((*past, *other.phases))


def brake(position: float, velocity: float, accel: float, start_s: float = 0.0) -> Trajectory:
    """Comes to rest in |v|/a, after v²/2a."""
    slowing = Phase(start_s, position, velocity, -math.copysign(accel, velocity))
    end_s = start_s + abs(velocity) / accel
    return Trajectory((slowing, Phase(end_s, slowing.state(end_s)[0], 0.0, 0.0)))


def trapezoid(
    position: float,
    target: float,
    speed: float,
    accel: float,
    *,
    velocity: float = 0.0,
    start_s: float = 0.0,
) -> Trajectory:
    """Accelerates to `speed`, cruises, and brakes to rest at `target`.

    A short move never reaches `speed`. One that starts with a `velocity` away from the target,
    or too fast to stop there, first brakes to rest, as a motion controller does.
    """
    if not (speed > 0 and accel > 0):
        raise ValueError(f"speed and acceleration must be positive, not {speed} and {accel}")
    gap = target - position
    if velocity * gap < 0 or velocity**2 / (2 * accel) > abs(gap):
        halt = brake(position, velocity, accel, start_s)
        return halt.then(trapezoid(halt.target, target, speed, accel, start_s=halt.end_s))
    sign, initial = math.copysign(1.0, gap), abs(velocity)
    top = min(speed, math.sqrt(accel * abs(gap) + initial**2 / 2))
    if top == 0:
        return Trajectory.rest(target, start_s)
    ramp, landing = abs(top**2 - initial**2) / (2 * accel), top**2 / (2 * accel)
    cruise_s = start_s + abs(top - initial) / accel
    landing_s = cruise_s + max(abs(gap) - ramp - landing, 0.0) / top
    return Trajectory(
        (
            Phase(start_s, position, velocity, sign * math.copysign(accel, top - initial)),
            Phase(cruise_s, position + sign * ramp, sign * top, 0.0),
            Phase(landing_s, target - sign * landing, sign * top, -sign * accel),
            Phase(landing_s + top / accel, target, 0.0, 0.0),
        )
    )


class Move(NamedTuple):
    """A move of the sphere to a distance from the skin."""

    distance_cm: float
    speed_cm_s: float
    accel_cm_s2: float
