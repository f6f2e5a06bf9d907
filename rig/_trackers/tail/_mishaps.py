"""Records where the larva lies and what befalls it, and tells the operator."""

import math
from collections.abc import Mapping
from typing import Any

from analysis.tail import Doubt, FreezeWatch, Mishap, MishapLog, Pose, TailFollower
from hardware._devices import DeviceError, Frame
from rig._contracts import Context
from rig._session import Column, Session

LINE_STREAM = "tail_line"
LINE_COLUMNS = ("base_x_px", "base_y_px", "tip_x_px", "tip_y_px")
MISHAP = "mishap"
_LINE = (
    Column("time_s", "<f8", "From when it holds"),
    Column("frame", "<i8", "From which frame"),
    *(Column(name, "<f4", "Of the tail line, as it moves with the head") for name in LINE_COLUMNS),
    Column("light", "<f4", "The head's contrast, as a multiple of that at calibration"),
)
_NEW_LIGHT = 1.25  # A smaller change gets no row.
_AGAIN = {
    "slip": "The larva slipped or drifted further, {times}.",
    "light": "The light changed again, {times}.",
    "head_hidden": "The head was hidden again, {times}.",
    "frozen": "The picture stopped changing again, {times}.",
    "left": "The larva left its place again, {times}.",
    "returned": "The larva came back again, {times}.",
}
_UNTRACKED_AGAIN = "The tail went untracked again, {times}. The column doubt says where and why."


def recorded_mishaps(session: Session | None) -> list[dict[str, Any]]:
    events = session.log("events") if session else []
    return [e for e in events if e["type"] == MISHAP and e.get("source") == "tail"]


def warn_of(context: Context, mishap: Mapping[str, Any]) -> None:
    again = _AGAIN.get(mishap["cause"], _UNTRACKED_AGAIN)
    context.warn_once(("tail", mishap["cause"]), mishap["message"], again)


class MishapRecord:
    def __init__(self, context: Context, period_s: float, wait_s: float) -> None:
        """`wait_s` is how long a run may wait for a larva that has left."""
        self._context, self._period_s, self._wait_s = context, period_s, wait_s
        self._lines = context.recorder.stream(LINE_STREAM, _LINE)
        self._carried = bool(recorded_mishaps(context.replayed))
        self._follower: TailFollower | None = None
        self._freeze = FreezeWatch()

    def see(self, frame: Frame) -> None:
        if frozen := self._freeze.see(frame.pixels, frame.time_s):
            self._tell(frozen)

    def note(self, follower: TailFollower, frame: int, time_s: float) -> None:
        """After a frame that left `follower` stirred."""
        if follower is not self._follower:
            self._follower, self._log = follower, MishapLog(follower)
            self._pose: Pose | None = None
            self._light, self._placed_s = math.nan, time_s
        head = follower.head
        if head and not (head.pose is self._pose and _alike(head.light, self._light)):
            self._pose, self._light = head.pose, head.light
            self._lines.append(time_s, frame, *follower.line_px, head.light)
        for mishap in self._log.note(time_s, self._period_s):
            self._tell(mishap)
        if follower.doubt is not Doubt.LEFT:
            self._placed_s = time_s
        elif time_s - self._placed_s > self._wait_s and self._context.plan.mode == "run":
            raise DeviceError(
                f"The larva left its place at {self._placed_s:.0f} s, and was not back within "
                f"{self._wait_s:g} s (tail.wait_s). Mount it again, and start a new run."
            )

    def _tell(self, found: Mishap) -> None:
        kind, from_s, message, facts = found
        mishap = {"source": "tail", "cause": kind, "from_s": from_s, "message": message}
        if not self._carried:
            self._context.event(MISHAP, **mishap, **facts)
        warn_of(self._context, mishap)


def _alike(light: float, other: float) -> bool:
    return 1 / _NEW_LIGHT < light / other < _NEW_LIGHT
