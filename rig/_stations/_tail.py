"""From tail angles to bouts, whether the angles come from a camera or from a recording."""

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from analysis.tail import Bout, BoutDetector, BoutSettings
from analysis.tail._settings import SEGMENTS
from rig._config._validate import validate
from rig._session._format import Column
from rig._stations._base import Station

if TYPE_CHECKING:
    from rig._session import Session

_LOST_S = 0.05  # A tail untracked for longer could hide the start of a bout.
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


class TailStation(Station):
    """`rig.tail`. Trials read `angle_rad`, `vigour_rad`, `onset`, `last_bout` and `still_s`."""

    device = "camera"
    attribute = "tail"
    changes: ClassVar[tuple[str, ...]] = ("bouts.threshold_rad",)

    def open_streams(self, recorded_changes: Sequence[dict[str, Any]] = ()) -> None:
        """`recorded_changes` are a replayed session's, to be made again at the same frames."""
        recorder = self.context.recorder
        self._detector = BoutDetector(self.context.plan.rig.bouts)
        self._bout_settings = self.context.plan.rig.bouts
        self._tail = recorder.stream("tail", _TAIL)
        self._bouts = recorder.stream(
            "bouts", [Column(n, "<f8", d) for n, d in _BOUT_COLUMNS.items()]
        )
        self._recorded_changes = deque(recorded_changes)
        self.angle_rad = math.nan
        self.recent_bouts: deque[Bout] = deque(maxlen=256)
        self.next_frame = self._frames = self._untracked = 0
        self._time_s = self._tracked_s = self._moved_s = 0.0
        self._rate = (0.0, 0, 0.0)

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
        while self._recorded_changes and self._recorded_changes[0]["frame"] <= frame:
            self.repeat(self._recorded_changes.popleft())

    def repeat(self, change: dict[str, Any]) -> None:
        TailStation.change(self, change["key"], change["value"])

    def change(self, key: str, value: Any) -> None:
        changed = {**self._bout_settings.model_dump(), "threshold_rad": value}
        self._bout_settings = validate(BoutSettings, changed, "The change was refused", "bouts.")
        self.restart_bouts()
        self.context.event("change", key=key, value=value, frame=self.next_frame)

    def restart_bouts(self) -> None:
        """Ends any bout under way, and forgets the angles before now."""
        TailStation.finish(self)
        self._detector = BoutDetector(self._bout_settings)

    def take(self, frame: int, time_s: float, angle_rad: float) -> None:
        if (missing := frame - self.next_frame) > 0:
            self.context.fault("frames_dropped", f"{missing} frames were lost before {frame}.")
        self.next_frame, self._time_s, self.angle_rad = frame + 1, time_s, angle_rad
        if bout := self._detector.update(time_s, angle_rad):
            self._keep(bout)
        if self._detector.onset:
            self._moved_s = time_s
        if angle_rad == angle_rad:
            self._tracked_s = time_s
            return
        self._untracked += 1
        if time_s - self._tracked_s > _LOST_S:
            self._moved_s = time_s
            if self.context.trial is not None:
                self.context.fault("tail_lost", "The tail could not be tracked.")

    def write(self, confidence: float, joints_rad: Sequence[float]) -> None:
        self._frames += 1
        row = self._time_s, self.next_frame - 1, self.angle_rad, self._detector.vigour_rad
        self._tail.append(*row, confidence, *joints_rad)

    def status(self) -> dict[str, Any]:
        since_s, frames, fps = self._rate
        if self._time_s - since_s >= 1:
            fps = (self._frames - frames) / (self._time_s - since_s)
            self._rate = self._time_s, self._frames, fps
        return {
            "fps": fps,
            "frames": self._frames,
            "frames_dropped": self.next_frame - self._frames,
            "frames_untracked": self._untracked,
            "threshold_rad": self._bout_settings.threshold_rad,
        }

    def finish(self) -> None:
        if bout := self._detector.finish():
            self._keep(bout)

    def _keep(self, bout: Bout) -> None:
        self.recent_bouts.append(bout)
        self._bouts.append(*(getattr(bout, name) for name in _BOUT_COLUMNS))

    @staticmethod
    def summarise(session: "Session") -> dict[str, Any]:
        tail, bouts = session.array("tail"), session.array("bouts")
        summary = {
            "frames": len(tail),
            "frames_dropped": int(tail["frame"][-1]) + 1 - len(tail) if len(tail) else 0,
            "frames_untracked": np.count_nonzero(np.isnan(tail["angle_rad"])),
            "bouts": [
                dict(zip(bouts.dtype.names or (), row, strict=True)) for row in bouts.tolist()
            ],
        }
        if "video" in session.streams:
            summary["video_frames_dropped"] = max(len(tail) - len(session.array("video")), 0)
        return summary
