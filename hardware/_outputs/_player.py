"""One output: its limits, the pattern that it is playing, and what it has done."""

import math

import numpy as np

from hardware._devices import Clock
from hardware._outputs._drivers import Limited
from hardware._outputs._pattern import SLACK_S, Pattern
from hardware._outputs._port import Port

LATE_S = 0.005


class Player:
    """Its caller keeps threads apart."""

    def __init__(self, settings: Limited, port: Port, clock: Clock) -> None:
        self.settings, self.port, self._clock = settings, port, clock
        self.level = 0.0
        self.changes: list[tuple[float, float, bool]] = []  # Time, level, and whether it was late.
        self._times_s = self._levels = np.empty(0)
        self._used_s = 0.0  # The time on since the last rest, up to `_changed_s`.
        self._changed_s = -math.inf

    @property
    def due_s(self) -> float:
        return float(self._times_s[0]) if len(self._times_s) else math.inf

    def refusal(self, pattern: Pattern) -> str | None:
        """Why a pattern that is within the limits by itself cannot start now, if it cannot."""
        self.advance()
        if len(self._times_s):
            return "it was still playing"
        off_s = self._clock.now() - self._changed_s
        on_s = pattern.on_time_s(self.settings.rest_s, self._used_s, off_s)
        rested = off_s + pattern.on_spans_s[0][0] >= self.settings.rest_s - SLACK_S
        over = not rested and on_s[0] > self.settings.max_on_s + SLACK_S
        return "it needed a rest to keep within max_on_s" if over else None

    def play(self, pattern: Pattern) -> float:
        """Returns when it started."""
        if self.settings.clocked:
            self.port.play(pattern)
        start_s = self._clock.now()
        self._times_s, self._levels = start_s + pattern.times_s, pattern.levels
        self.advance()
        return start_s

    def advance(self) -> None:
        """Takes the steps that are due. Of several that are overdue, it sets only the last."""
        if (now_s := self._clock.now()) < self.due_s:
            return
        due = int(np.searchsorted(self._times_s, now_s, "right"))
        steps = list(zip(self._times_s[:due].tolist(), self._levels[:due].tolist(), strict=True))
        if self.settings.clocked:
            for time_s, level in steps:
                self._note(time_s, level)
        else:
            self.port.set(level := steps[-1][1])
            now_s = self._clock.now()
            self._note(now_s, level, late=due > 1 or now_s - steps[0][0] > LATE_S)
        self._times_s, self._levels = self._times_s[due:], self._levels[due:]

    def off(self, *, regardless: bool = False) -> None:
        """`regardless` sets it to zero even if it is thought to be there."""
        if self.settings.clocked:
            self.advance()
        playing, self._times_s = len(self._times_s), np.empty(0)
        if playing or self.level or regardless:
            self.port.set(0.0)
        if self.level:
            self._note(self._clock.now(), 0.0)

    def _note(self, time_s: float, level: float, *, late: bool = False) -> None:
        if self.level:
            self._used_s += time_s - self._changed_s
        elif time_s - self._changed_s >= self.settings.rest_s - SLACK_S:
            self._used_s = 0.0
        if level or self.level:
            self._changed_s = time_s
        self.level = level
        self.changes.append((time_s, level, late))
