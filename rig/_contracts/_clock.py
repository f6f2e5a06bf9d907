"""Session time, from the computer's monotonic clock or as fast as the work allows."""

import math
import time


class RealClock:
    """Seconds since `restart`."""

    virtual = False

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._zero = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def wait_needed_s(self, time_s: float) -> float:
        return time_s - self.now()

    def sleep_until(self, time_s: float) -> None:
        wait_s = time_s - self.now()
        if wait_s > 0:
            time.sleep(wait_s)


class VirtualClock:
    """Time that passes only in `sleep_until`, at up to `speed` times the real rate."""

    virtual = True

    def __init__(self, speed: float = math.inf) -> None:
        self._speed = speed
        self.restart()

    def restart(self) -> None:
        self._now_s = 0.0
        self._wall = RealClock()

    def now(self) -> float:
        return self._now_s

    def wait_needed_s(self, time_s: float) -> float:
        """The real seconds for which `sleep_until(time_s)` would block."""
        return 0.0 if self._speed == math.inf else time_s / self._speed - self._wall.now()

    def sleep_until(self, time_s: float) -> None:
        if time_s > self._now_s:
            self._now_s = time_s
            if self._speed != math.inf:
                self._wall.sleep_until(time_s / self._speed)
