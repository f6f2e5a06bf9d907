"""Frame numbers and exposure times, from whatever a camera supplies."""

import statistics
from collections import deque

from hardware._clock_map import ClockMap

# GigE Vision's 16-bit ids skip 0. Other counters use every value.
ID_CYCLES = (2**16 - 1, 2**24, 2**32, 2**64)
TICK_CYCLES = (2**32, 2**64)
_PULSE_JITTER = 0.1  # Of a period.


def advance(before: int, after: int, cycles: tuple[int, ...]) -> int | None:
    """How far a counter of unknown width went, or None if it stood still or was reset."""
    if after > before:
        return after - before
    cycle = next((cycle for cycle in cycles if before <= cycle), 0)
    step = after + cycle - before
    return step if 0 < step < cycle // 4 else None


class FrameStamper:
    """Numbers frames from 0, leaving gaps for lost ones, and times the middle of each exposure.

    With `tick_hz`, a frame's ticks mark the start of its exposure on the camera's clock.
    Without, the time is the arrival less `transfer_s` and half the exposure.
    """

    def __init__(
        self,
        *,
        tick_hz: float | None,
        exposure_s: float,
        transfer_s: float,
        steady: bool,
        triggered: bool = False,
    ) -> None:
        self._tick_hz = tick_hz
        self._exposure_s = exposure_s
        self._transfer_s = transfer_s
        self._steady = steady  # Free-running, so a long interval means lost frames.
        self._triggered = triggered
        self._map = ClockMap()
        self._periods_s: deque[float] = deque(maxlen=15)
        self._number = -1
        self._failed = 0
        self._id: int | None = None
        self._ticks: int | None = None
        self._device_s = 0.0
        self._time_s = 0.0

    def failed(self) -> None:
        """Counts a frame that arrived damaged."""
        self._failed += 1

    def latched(self, ticks: int, session_s: float) -> None:
        """Takes a direct reading of the camera's clock, which has no readout delay in it."""
        if self._ticks is None:
            self._ticks = ticks
            self._map.observe(0.0, session_s)
        elif self._tick_hz and (step := advance(self._ticks, ticks, TICK_CYCLES)):
            self._map.observe(self._device_s + step / self._tick_hz, session_s)

    def stamp(self, frame_id: int | None, ticks: int | None, arrival_s: float) -> tuple[int, float]:
        """The frame's number and session time."""
        step = 1 + self._failed
        if frame_id is not None and self._id is not None:
            step = max(step, advance(self._id, frame_id, ID_CYCLES) or 1)
        self._id, self._failed = frame_id, 0

        half_s = self._exposure_s / 2
        time_s = arrival_s - self._transfer_s - half_s
        if self._tick_hz and ticks is not None:
            passed = None if self._ticks is None else advance(self._ticks, ticks, TICK_CYCLES)
            if passed is None:
                self._map, self._device_s = ClockMap(), 0.0
            else:
                self._device_s += passed / self._tick_hz
                step = self._frames_in(passed / self._tick_hz, step)
            self._ticks = ticks
            self._map.observe(self._device_s + half_s, time_s)
            time_s = self._map.to_session(self._device_s + half_s, arrival_s)

        self._number += step
        self._time_s = max(time_s, self._time_s + 1e-6)
        return self._number, self._time_s

    def _frames_in(self, interval_s: float, counted: int) -> int:
        """Some cameras do not count the frames that they skip for want of a buffer.

        None counts a pulse that it was too busy for. That doubles one interval, while a longer
        one is a pause of the pulses themselves.
        """
        frames = counted
        if len(self._periods_s) >= 5:
            periods = interval_s / statistics.median(self._periods_s)
            if self._steady or (self._triggered and abs(periods - 2) < _PULSE_JITTER):
                frames = max(counted, round(periods))
        self._periods_s.append(interval_s / counted)
        return frames
