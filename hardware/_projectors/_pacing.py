"""When to draw each frame, for what moment, and when it was seen."""

import math
import sys
import time
from collections import deque

from hardware._projectors._margin import Margin
from hardware._projectors._probe import Swapping

_PHASE_OF = 8  # A swap can end late but never early, so the promptest of this many sets the phase.
_WINDOWS_SPIN_S = 0.0006


class PreciseClock:
    """`perf_counter`, which is one clock for every process of a computer."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep_until(self, time_s: float) -> None:
        # Even Windows's high-resolution timer can wake a good part of a fast screen's frame late.
        spin_s = _WINDOWS_SPIN_S if sys.platform == "win32" else 0.0
        while (wait_s := time_s - time.perf_counter()) > 0:
            time.sleep(max(wait_s - spin_s, 0.0))


class Pacer:
    """Numbers the refreshes. Under vsync they follow the swaps, and without it a fixed grid.

    A driver's queue is kept full. Only then does each swap end at a refresh, and only so is it
    known which frame that refresh shows.
    """

    def __init__(self, swapping: Swapping, margin: Margin) -> None:
        self.period_s, self.vsync, self.queued = swapping[:3]
        self.margin = margin
        self._lead_s = swapping.lead_s
        self._zero_s = swapping.last_s  # The time of refresh 0.
        self._zeros_s = deque([self._zero_s], maxlen=_PHASE_OF)
        self._shown = self._aim = self.queued
        self._shown_s = self._time_s(self._shown)
        self._in_step = False  # Whether the last swap ended at its refresh.

    def latch_s(self) -> float:
        """When to take the newest command and draw it."""
        return self._time_s(self._shown + 1 - self.queued) - self.margin.ahead_s

    def aim(self, now_s: float) -> float:
        """The refresh at which a frame begun now should be seen."""
        self._aim = self._next(now_s)
        return self._time_s(self._aim)

    def swap_s(self, ready_s: float) -> float:
        """When to swap. The timer holds a late frame for the next refresh, as a screen would."""
        return ready_s if self.vsync else self._time_s(self._next(ready_s))

    def swapped(self, ready_s: float, ended_s: float) -> tuple[float, bool]:
        """When the frame is seen, and whether a refresh was missed before it."""
        shown, shown_s = self._next(ready_s), ended_s
        if self.vsync:
            shown, shown_s = self._follow(ready_s, ended_s)
        # A number is also skipped after a frame that was itself seen late, and counted then.
        periods = 1.2 if shown > self._shown + 1 else 1.5
        late = shown_s - self._shown_s > periods * self.period_s
        self._shown, self._shown_s = shown, shown_s
        return shown_s, late

    def _follow(self, ready_s: float, ended_s: float) -> tuple[int, float]:
        period_s, waited_s = self.period_s, ended_s - ready_s
        refresh = math.floor((ended_s - self._zero_s) / period_s + 0.25)
        refresh_s = self._time_s(refresh)
        full = self._time_s(self._shown + 1 - self.queued) > ready_s
        was_in_step, self._in_step = self._in_step, False
        if waited_s > (refresh_s - ready_s) / 2 > 0 and (full or waited_s > period_s / 2):
            spare_s = self._time_s(self._aim) - ready_s
            prompt = abs(ended_s - refresh_s) < period_s / 8  # So this process was not held up.
            if prompt and refresh == self._aim + 1 and spare_s > self._lead_s:
                self.margin.refused()
            self._zeros_s.append(ended_s - refresh * period_s)
            self._zero_s = min(self._zeros_s)
            self._in_step = prompt
            # One swap out of step is this process waking late. More may be the screen's doing.
            held_up = was_in_step and ended_s - refresh_s > period_s / 8
            shown_s = refresh_s if held_up else ended_s
            return refresh + self.queued, shown_s + self.queued * period_s
        # The swap did not wait, so it says nothing of the phase.
        if not self.queued:
            return max(self._aim, refresh), ended_s
        shown = min(self._next(ready_s), refresh + self.queued)
        return shown, self._time_s(shown)

    def _next(self, time_s: float) -> int:
        """The first free refresh after this time."""
        return max(math.floor((time_s - self._zero_s) / self.period_s), self._shown) + 1

    def _time_s(self, refresh: int) -> float:
        return self._zero_s + refresh * self.period_s
