"""When to draw each frame, and for what moment."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

_TOLERANCE = 0.1  # Of a refresh period.


def locked_period_s(swaps_s: Sequence[float], nominal_s: float) -> float | None:
    """The measured refresh period if back-to-back swaps wait for it, or None if they do not."""
    intervals = [after - before for before, after in pairwise(swaps_s)]
    regular = [each for each in intervals if abs(each - nominal_s) < _TOLERANCE * nominal_s]
    return statistics.fmean(regular) if len(regular) > len(intervals) / 2 else None


class Pacer:
    """Predicts refreshes: from the last swap under vsync, and on a fixed grid without it."""

    def __init__(self, period_s: float, vsync: bool, ahead_frames: float, last_s: float) -> None:
        self.period_s = period_s
        self.vsync = vsync
        self._ahead_s = ahead_frames * period_s
        self._refresh_s = self._swapped_s = last_s

    def latch_s(self) -> float:
        """When to take the newest command and draw it."""
        return self._refresh_s + self.period_s - self._ahead_s

    def aim(self, now_s: float) -> float:
        """The refresh at which a frame begun now will be seen."""
        periods = max(math.ceil((now_s - self._refresh_s) / self.period_s), 1)
        self._refresh_s += periods * self.period_s
        return self._refresh_s

    def swapped(self, time_s: float) -> bool:
        """Notes when that frame was seen, and returns whether it was late."""
        late = time_s - self._swapped_s > 1.5 * self.period_s
        self._swapped_s = time_s
        if self.vsync:
            self._refresh_s = time_s
        return late
