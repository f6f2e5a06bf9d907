"""From tail angles to bouts, whether the angles come from a camera or from a recording."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis.tail import SEGMENTS, Bout, BoutDetector, BoutSettings
from rig._config import validate
from rig._contracts import HARMLESS_GAP_S, Experiment, Gap, Tracking
from rig._session import Column

_TAIL = (
    Column("time_s", "<f8", "When the frame was exposed"),
    Column("frame", "<i8", "Its number, from 0; a skipped number is a dropped frame"),
    Column(
        "angle_rad", "<f8", "The cumulative tail angle, clockwise in the image; NaN if untracked"
    ),
    Column("vigour_rad", "<f4", "Motion intensity: the angle's trailing standard deviation"),
    Column("confidence", "<f4", "The tracker's, from 0 to 1"),
    Column("joints_rad", "<f4", "Each joint's angle, from base to tip", SEGMENTS),
)
_BOUT_COLUMNS = {
    "start_s": "The estimated first movement",
    "crossing_s": "When vigour crossed the threshold",
    "end_s": "The end of the movement",
    "duration_s": "From start to end",
    "peak_vigour_rad": "The highest vigour",
    "bias_rad": "The mean deflection early in the bout, clockwise in the image",
    "beat_frequency_hz": "Tail beats a second; NaN if there were too few",
}


class BoutTracking(Tracking):
    """`rig.tail`. Trials read `angle_rad`, `vigour_rad`, `onset`, `last_bout` and `still_s`."""

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        recorder = self.context.recorder
        self._bout_settings: BoutSettings = self.context.plan.section("bouts")
        self._detector = BoutDetector(self._bout_settings)
        self._tail = recorder.stream("tail", _TAIL)
        self._bouts = recorder.stream(
            "bouts", [Column(n, "<f8", d) for n, d in _BOUT_COLUMNS.items()]
        )
        self.angle_rad = math.nan
        self.recent_bouts: deque[Bout] = deque(maxlen=256)
        self.next_frame = self._untracked = 0
        self._time_s = self._tracked_s = self._moved_s = 0.0
        return {}

    @property
    def vigour_rad(self) -> float:
        return float(self._detector.vigour_rad)

    @property
    def onset(self) -> Any:
        """During a bout, its `start_s` and `crossing_s`. Otherwise None."""
        return self._detector.onset

    @property
    def last_bout(self) -> Bout | None:
        """The latest bout that has ended."""
        return self.recent_bouts[-1] if self.recent_bouts else None

    @property
    def still_s(self) -> float:
        """For how long the tail has been seen to be still."""
        return self._time_s - self._moved_s

    def repeat_changes(self, frame: int) -> None:
        while self.recorded_changes and self.recorded_changes[0]["frame"] <= frame:
            self.repeat(self.recorded_changes.popleft())

    def repeat(self, change: dict[str, Any]) -> None:
        BoutTracking.change(self, change["key"], change["value"])

    def change(self, key: str, value: Any) -> None:
        changed = {**self._bout_settings.model_dump(), "threshold_rad": value}
        self._bout_settings = validate(BoutSettings, changed, "The change was refused", "bouts.")
        self.restart_bouts()
        self.context.event("change", key=key, value=value, frame=self.next_frame)

    def restart_bouts(self) -> None:
        """Ends any bout under way, and forgets the angles before now."""
        BoutTracking.finish(self)
        self._detector = BoutDetector(self._bout_settings)

    def take(self, frame: int, time_s: float, angle_rad: float) -> None:
        if frame > self.next_frame and time_s - self._time_s > HARMLESS_GAP_S:
            self._moved_s = time_s  # A bout may have come and gone unseen.
        self.next_frame, self._time_s, self.angle_rad = frame + 1, time_s, angle_rad
        if bout := self._detector.update(time_s, angle_rad):
            self._keep(bout)
        if self._detector.onset:
            self._moved_s = time_s
        if angle_rad == angle_rad:
            self._tracked_s = time_s
            return
        self._untracked += 1
        if time_s - self._tracked_s > HARMLESS_GAP_S:
            self._moved_s = time_s
            if self.context.trial is not None:
                gap = Gap("tail_lost", "tail", self._tracked_s, time_s)
                self.context.gap(gap, "The tail could not be tracked")

    def write(self, confidence: float, joints_rad: Sequence[float]) -> None:
        row = self._time_s, self.next_frame - 1, self.angle_rad, self._detector.vigour_rad
        self._tail.append(*row, confidence, *joints_rad)

    def status(self) -> dict[str, Any]:
        threshold_rad = self._bout_settings.threshold_rad
        return {"frames_untracked": self._untracked, "threshold_rad": threshold_rad}

    def rescore(self, experiment: type[Experiment], result: Mapping[str, Any]) -> dict[str, Any]:
        bouts = [tuple(bout) for bout in self.recent_bouts]
        if onset := self.onset:
            begun = {"start_s": onset.start_s, "crossing_s": onset.crossing_s}
            bouts.append(tuple(begun.get(name, math.nan) for name in Bout._fields))
        return experiment.rescore(result, np.array(bouts, [(n, float) for n in Bout._fields]))

    def finish(self) -> None:
        if bout := self._detector.finish():
            self._keep(bout)

    def _keep(self, bout: Bout) -> None:
        self.recent_bouts.append(bout)
        self._bouts.append(*(getattr(bout, name) for name in _BOUT_COLUMNS))
