"""Compares a stage's reports with a position sensor on the DAQ."""

import math
from collections import deque
from itertools import pairwise

from hardware._devices import Position
from rig._contracts import Context

_MEAN_S = 0.05  # Whole periods of 60 Hz mains, and two and a half of 50 Hz.
_SLACK_S = 0.1  # Between the two devices' times, the sensor's own filter included.
_KEPT_S = 30.0  # The DAQ's samples may come this much later than the reports.


class Sensor:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._reports: deque[Position] = deque()
        self._checked_s = -math.inf
        self.agreed_s = -math.inf  # The start of the latest stretch of agreement at rest.

    def check(self, report: Position, speed_mm_s: float) -> str | None:
        """What is wrong, if the two disagree. `speed_mm_s` is that of the latest move."""
        reports, settings = self._reports, self._context.plan.rig.stage
        reports.append(report)
        while reports[0].time_s < report.time_s - _KEPT_S:
            reports.popleft()
        daq = self._context.stations["daq"]
        stop_s = min(daq.time_s, report.time_s - _SLACK_S)
        start_s = stop_s - _MEAN_S
        if start_s < self._checked_s or start_s - _SLACK_S < reports[0].time_s:
            return None
        self._checked_s = stop_s
        channel = [channel.role for channel in daq.info.channels].index("stage")
        volts = float(daq.mean_v(start_s, stop_s)[channel])
        if math.isnan(volts):
            return None
        assert settings.sensor_zero_mm is not None
        assert settings.sensor_mm_per_v is not None
        sensed_mm = settings.sensor_zero_mm + settings.sensor_mm_per_v * volts
        around = self._around(start_s - _SLACK_S, stop_s + _SLACK_S)
        counted_mm = [r.position_mm for r in around]
        tolerance_mm = settings.sensor_tolerance_mm
        if moved := any(r.moving for r in around):  # It may have turned between two reports.
            gap_s = max(later.time_s - r.time_s for r, later in pairwise(around))
            tolerance_mm += speed_mm_s * gap_s / 2
        off_mm = max(min(counted_mm) - sensed_mm, sensed_mm - max(counted_mm))
        if off_mm > tolerance_mm:
            return (
                f"has lost steps: its sensor reads {sensed_mm:.2f} mm, {off_mm:.2f} mm from what "
                "its controller counted. Check that nothing blocks it, the motor's power and the "
                "sensor's wire. If all is well, run `fishrig calibrate sensor` again."
            )
        if not moved:
            self.agreed_s = start_s
        return None

    def _around(self, start_s: float, stop_s: float) -> list[Position]:
        """The reports within this time, and the nearest on either side."""
        found: list[Position] = []
        for report in reversed(self._reports):
            found = [report] if report.time_s >= stop_s else [report, *found]
            if report.time_s <= start_s:
                break
        return found
