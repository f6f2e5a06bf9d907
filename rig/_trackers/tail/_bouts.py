"""From tail angles to bouts, whether the angles come from a camera or from a recording."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis.tail import (
    BOUT_TYPES,
    SEGMENTS,
    Bout,
    BoutDetector,
    BoutSettings,
    Doubt,
    rate_warning,
)
from rig._config import validate
from rig._contracts import HARMLESS_GAP_S, Experiment, Gap, Tracking, longest_wait_s
from rig._session import Column
from rig._trackers.tail._bout_table import bout_rows

_DOUBTS = ", ".join(f"{doubt.value} {doubt.name.lower()}" for doubt in Doubt)
_TYPES = ", ".join(f"{code} {name}" for code, name in enumerate(BOUT_TYPES))
_TAIL = (
    Column("time_s", "<f8", "When the frame was exposed"),
    Column("frame", "<i8", "Its number, from 0; a skipped number is a dropped frame"),
    Column(
        "angle_rad", "<f8", "The cumulative tail angle, clockwise in the image; NaN if untracked"
    ),
    Column("vigour_rad", "<f4", "Motion intensity: the angle's trailing standard deviation"),
    Column("confidence", "<f4", "The tracker's, from 0 to 1"),
    Column("joints_rad", "<f4", "Each joint's angle, from base to tip", SEGMENTS),
    Column("doubt", "|u1", f"Why the frame is untracked: {_DOUBTS}"),
)
_BOUT_COLUMNS = {
    "start_s": "The estimated first movement",
    "crossing_s": "When vigour crossed the threshold, or the early rule was met",
    "end_s": "The end of the movement",
    "duration_s": "From start to end",
    "peak_vigour_rad": "The highest vigour",
    "bias_rad": "The mean deflection early in the bout, clockwise in the image",
    "beat_frequency_hz": "Tail beats a second; NaN if there were too few",
}


class BoutTracking(Tracking):
    """`rig.tail`. Trials read `angle_rad`, `vigour_rad`, `onset`, `last_bout`, `last_type` and
    `still_s`."""

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        recorder = self.context.recorder
        self._bout_settings: BoutSettings = self.context.plan.section("bouts")
        self._detector = BoutDetector(self._bout_settings)
        self._tail = recorder.stream("tail", _TAIL)
        columns = [Column(name, "<f8", about) for name, about in _BOUT_COLUMNS.items()]
        self._bouts = recorder.stream("bouts", [*columns, Column("type", "|u1", _TYPES)])
        live = self.context.plan.mode == "run"
        self._longest_wait_s = longest_wait_s(1 / info.fps) if live else math.inf
        self.angle_rad = math.nan
        self.recent_bouts: deque[Bout] = deque(maxlen=256)
        self._types: deque[str] = deque(maxlen=self.recent_bouts.maxlen)
        self.next_frame = self._untracked = self._faint = 0
        self.time_s = self._tracked_s = self._moved_s = 0.0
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
    def last_type(self) -> str | None:
        """Its type: forward, turn_left, turn_right, struggle or unclassed."""
        return self._types[-1] if self._types else None

    @property
    def bout_rows(self) -> Any:
        """The recent bouts and the one under way, as an experiment's `rescore` takes them."""
        bouts, types = [tuple(bout) for bout in self.recent_bouts], list(self._types)
        if onset := self.onset:
            bouts.append((*onset, *[math.nan] * (len(Bout._fields) - len(onset))))
            types.append("")
        return bout_rows(bouts, types)

    @property
    def still_s(self) -> float:
        """For how long the tail has been seen to be still."""
        return self.time_s - self._moved_s

    def repeat(self, change: dict[str, Any]) -> None:
        BoutTracking.change(self, change["key"], change["value"])

    def change(self, key: str, value: Any) -> None:
        changed = {**self._bout_settings.model_dump(), "threshold_rad": value}
        self._bout_settings = validate(BoutSettings, changed, "The change was refused", "bouts.")
        self.restart_bouts()
        self.context.event("change", key=key, value=value, frame=self.next_frame)

    def restart_bouts(self) -> None:
        """Ends any bout under way, and forgets the angles before now."""
        self._end_bout()
        self._detector = BoutDetector(self._bout_settings)

    def take(self, frame: int, time_s: float, angle_rad: float, joints_rad: Any) -> None:
        wait_s, lost = time_s - self.time_s, frame > self.next_frame
        if wait_s > (HARMLESS_GAP_S if lost else self._longest_wait_s):
            self._moved_s = time_s  # A bout may have come and gone unseen.
        self.next_frame, self.time_s, self.angle_rad = frame + 1, time_s, angle_rad
        shape = np.asarray(joints_rad).tolist() if self._bout_settings.early else None
        if bout := self._detector.update(time_s, angle_rad, shape):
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

    def write(self, confidence: float, joints_rad: Sequence[float], doubt: int) -> None:
        row = self.time_s, self.next_frame - 1, self.angle_rad, self._detector.vigour_rad
        self._tail.append(*row, confidence, *joints_rad, doubt)

    def status(self) -> dict[str, Any]:
        threshold_rad = self._bout_settings.threshold_rad
        return {"frames_untracked": self._untracked, "threshold_rad": threshold_rad}

    def rescore(self, experiment: type[Experiment], result: Mapping[str, Any]) -> dict[str, Any]:
        return experiment.rescore(result, self.bout_rows)

    def finish(self) -> None:
        self._end_bout()
        if self._faint:
            self.context.warn(
                f"In {self._faint} of the bouts that the early rule started, the tail hardly "
                "moved: see their peak_vigour_rad. They are twitches, or jumps in the picture, as "
                "at a compressed video's key frames. Set bouts.early = false to leave them out."
            )
        if self.context.plan.mode == "replay" and self.time_s > 0:
            fps = (self.next_frame - 1) / self.time_s
            if warning := rate_warning(self._detector.moving, fps):
                self.context.warn(warning)

    def _end_bout(self) -> None:
        if bout := self._detector.finish():
            self._keep(bout)

    def _keep(self, bout: Bout) -> None:
        self.recent_bouts.append(bout)
        rule = self._detector.settings
        self._faint += bout.peak_vigour_rad < rule.threshold_rad * rule.release_fraction
        self._types.append(kind := self._detector.last_type)
        self._bouts.append(*bout, BOUT_TYPES.index(kind))
