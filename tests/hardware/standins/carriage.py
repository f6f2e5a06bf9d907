"""A stepper motor's carriage, which need not be where its controller has counted it to."""

import math
import threading
import time

from hardware._positioners._axis import Axis


class Carriage:
    """`axis` is the truth and `steps` the count, in mm from the low end on `time.perf_counter`."""

    gain = 1.0  # True millimetres for each one counted.

    def __init__(self, position_mm):
        self.axis, self.steps = Axis(position_mm), Axis(position_mm)
        self.ends_mm = (-math.inf, math.inf)  # Mechanical stops.
        self.stuck = False
        self.lock = threading.RLock()
        self.driven_s = 0.0  # The planned length of all its moves so far.
        self._driven = None

    @property
    def position_mm(self):
        return self.axis.position_mm(time.perf_counter())

    @property
    def counted_mm(self):
        return self.steps.position_mm(time.perf_counter())

    @property
    def moving(self):
        now = time.perf_counter()
        return self.axis.moving(now) or self.steps.moving(now)

    def drive(self, counted_mm, speed, accel, share=1.0):
        """The motor makes only `share` of the steps."""
        now = time.perf_counter()
        self._driven = counted_mm, speed, accel, share * self.gain
        self.steps.move_to(now, counted_mm, speed, accel)
        self.driven_s += self.steps._path.end_s - now
        self._follow(now)

    def seek(self, home_mm, speed, accel):
        """Steps until the carriage truly is at `home_mm`, if nothing holds it."""
        self.drive(self.counted_mm + (home_mm - self.position_mm) / abs(self.gain), speed, accel)

    def brake(self):
        now, self._driven = time.perf_counter(), None
        self.axis.stop(now)
        self.steps.stop(now)

    def halt(self):
        now, self._driven = time.perf_counter(), None
        self.axis.halt(now)
        self.steps.halt(now)

    def stick(self):
        """It is blocked, or the motor's power is cut. The count goes on."""
        with self.lock:
            self.stuck = True
            self.axis.halt(time.perf_counter())

    def free(self):
        with self.lock:
            stuck, self.stuck = self.stuck, False
            if stuck and self._driven:
                self._follow(time.perf_counter())

    def shift(self, by_mm):
        """Puts a carriage at rest somewhere else, uncounted."""
        with self.lock:
            self.axis.move_to(time.perf_counter() - 1e-3, self._within(by_mm), 1e6, 1e12)

    def _follow(self, now):
        if not self.stuck:
            counted_mm, speed, accel, gain = self._driven
            by_mm = gain * (counted_mm - self.steps.position_mm(now))
            self.axis.move_to(now, self._within(by_mm, now), abs(gain) * speed, abs(gain) * accel)

    def _within(self, by_mm, now=None):
        here_mm = self.axis.position_mm(now or time.perf_counter())
        return min(max(here_mm + by_mm, self.ends_mm[0]), self.ends_mm[1])
