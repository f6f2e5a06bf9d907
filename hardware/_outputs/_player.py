"""One output: its limits, the pattern that it is playing, and what it has done."""

import math
from collections.abc import Callable

import numpy as np

from hardware._devices import Clock, DeviceError
from hardware._outputs._drivers import Limited
from hardware._outputs._pattern import SLACK_S, Pattern
from hardware._outputs._port import Port

LATE_S = 0.005
_OVERRUN_S = 0.25  # How far lateness may take an output past max_on_s before that is a fault.


class Player:
    """Its caller keeps threads apart.

    While the computer holds the output on, `allow` is told the seconds left of its max_on_s, and
    then infinity.
    """

    def __init__(
        self, name: str, settings: Limited, port: Port, clock: Clock, allow: Callable[[float], None]
    ) -> None:
        self._name, self._allow = name, allow
        self.settings, self.port, self._clock = settings, port, clock
        self.level = 0.0
        self.changes: list[tuple[float, float, bool]] = []  # Time, level, and whether it was late.
        self._times_s = self._levels = np.empty(0)
        self._used_s = 0.0  # The time on since the last rest, up to `_changed_s`.
        self._changed_s = self._rest_from_s = -math.inf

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
        start_s, self._rest_from_s = self._clock.now(), self._changed_s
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
            planned_s, level = steps[-1]
            was_on, left_s = self.level > 0, self.settings.max_on_s - self._used_at(now_s)
            if left_s < -_OVERRUN_S:
                self.off()
                raise DeviceError(
                    f"The output {self._name} stayed on {-left_s:.2f} s past its max_on_s, as the "
                    "computer was held up. Keep long work out of trials, and close other programs."
                )
            self._set(level, left_s)
            now_s = self._clock.now()
            self._note(now_s, level, late=due > 1 or now_s - steps[0][0] > LATE_S)
            if was_on and not level:  # A pattern's own rest counts even if it began a little late.
                self._rest_from_s = planned_s
        self._times_s, self._levels = self._times_s[due:], self._levels[due:]

    def off(self, *, regardless: bool = False) -> None:
        """`regardless` sets it to zero even if it is thought to be there."""
        if self.settings.clocked:
            self.advance()
        playing, self._times_s = len(self._times_s), np.empty(0)
        if playing or self.level or regardless:
            self._set(0.0)
        if self.level:
            self._note(self._clock.now(), 0.0)

    def _set(self, level: float, left_s: float = 0.0) -> None:
        if level:  # First, since this thread may not run again once it has written.
            self._allow(left_s)
        try:
            self.port.set(level)
        finally:
            if not level:
                self._allow(math.inf)

    def _used_at(self, time_s: float) -> float:
        if self.level:
            return self._used_s + time_s - self._changed_s
        rested = time_s - self._rest_from_s >= self.settings.rest_s - SLACK_S
        return 0.0 if rested else self._used_s

    def _note(self, time_s: float, level: float, *, late: bool = False) -> None:
        self._used_s = self._used_at(time_s)
        if level or self.level:
            self._changed_s = self._rest_from_s = time_s
        self.level = level
        self.changes.append((time_s, level, late))
