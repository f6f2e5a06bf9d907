"""What the rest of fishrig asks of the tail tracker."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from analysis._settings import Settings
from analysis.tail import BoutSettings, Doubt, TailSettings
from hardware._devices import Pixels
from rig._contracts import (
    RECENT_S,
    Check,
    Context,
    Figure,
    Overlay,
    Picture,
    TrackerKind,
    Tracking,
    Tunable,
)
from rig._session import Session, between, count_missing
from rig._trackers.tail._bout_table import bout_types
from rig._trackers.tail._keys import BOUT_THRESHOLD, TAIL_LINE
from rig._trackers.tail._mishaps import recorded_mishaps

if TYPE_CHECKING:
    import pandas as pd

_SLOWEST_FPS = 100  # Tail beats reach 50 Hz and more.
_THRESHOLD_BOX = ("Threshold (rad)", "The vigour at which a bout begins. Enter applies it.")


class TailKind(TrackerKind):
    name = "tail"
    default = True
    sections: ClassVar[Mapping[str, type[Settings]]] = {"tail": TailSettings, "bouts": BoutSettings}
    changes: ClassVar[Mapping[str, Tunable]] = {
        TAIL_LINE: Tunable("tail line", "animal", option="--tail"),
        BOUT_THRESHOLD: Tunable("bout threshold", entry=_THRESHOLD_BOX),
    }
    every_frame = True
    events = "bouts"
    intervals: ClassVar[Mapping[str, str]] = {"bouts": "Swims"}
    reserved = ("bouts",)
    panels = ("tail",)
    frame_bytes = 85

    def start(self, context: Context) -> Tracking:
        from rig._trackers.tail._tracking import TailTracking

        return TailTracking(context, self)

    def retrace(self, context: Context, session: Session) -> tuple[Tracking, Any]:
        from rig._stations import columns_by_name
        from rig._trackers.tail._from_angles import AngleTracking, angle_trace

        return AngleTracking(context, self), angle_trace(columns_by_name(session.array("tail")))

    def examine(self, rig: Any, info: Any, sample: Sequence[Pixels]) -> Iterator[Check]:
        from analysis.tail import calibrate_tail, calibration_warnings

        if info.fps < _SLOWEST_FPS:
            remedy = f"Raise the camera's fps to {_SLOWEST_FPS} or more."
            yield Check(
                "tail", "warning", f"{info.fps:.4g} fps is too slow for tail beats. {remedy}"
            )
        if (found := calibrate_tail(sample, rig.tail.line_px)) is None:
            remedy = "Once one is mounted, check the focus and the light, or set tail.line_px."
            yield Check("larva", "warning", f"No larva was found in the image. {remedy}")
        else:
            line = ", ".join(f"{value:.0f}" for value in found.line_px)
            yield Check("larva", "ok", f"Its tail runs along {line} px.")
            yield from (Check("larva", "warning", text) for text in calibration_warnings(found))

    def summarise(self, session: Session) -> dict[str, Any]:
        bouts = session.array("bouts")
        names = bouts.dtype.names or ()
        return {
            "frames_untracked": count_missing(session, "tail", "angle_rad"),
            "bouts": [
                dict(zip(names, row, strict=True)) | {"type": kind}
                for row, kind in zip(bouts.tolist(), bout_types(session, bouts), strict=True)
            ],
            "tail_mishaps": [
                {key: mishap[key] for key in ("cause", "from_s", "trial", "message")}
                for mishap in recorded_mishaps(session)
            ],
        }

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        counts = Counter(bout["type"].replace("_", " ") for bout in summary["bouts"])
        types = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
        return {"Bouts": f"{counts.total()} ({types})" if counts else "0"}

    def health(self, session: Session, time_s: float) -> dict[str, Figure]:
        if len(recent := between(session.array("tail"), time_s - RECENT_S, time_s)) < 2:
            return {}
        if "doubt" in (recent.dtype.names or ()) and recent["doubt"][-1] == Doubt.LEFT:
            return {"Untracked": Figure("larva has left", True)}
        untracked = np.isnan(recent["angle_rad"]).mean()
        return {"Untracked": Figure(f"{untracked:.0%}", bool(untracked > 0.01))}

    def table(self, session: Session, stream: str, rows: "pd.DataFrame") -> "pd.DataFrame":
        if stream == "bouts":
            return rows.assign(type=bout_types(session, rows))
        return rows

    def overlay_at(self, session: Session, frame: int) -> Callable[[Pixels], Overlay]:
        from rig._trackers.tail._overlay import tracked_again

        return tracked_again(session, frame)

    def sketch(self, session: Session, time_s: float) -> Picture | None:
        from rig._trackers.tail._overlay import recorded_shape

        return recorded_shape(session, time_s)
