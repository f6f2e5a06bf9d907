"""What the rest of fishrig asks of the eye tracker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from analysis import InputError
from analysis._eyes import EyeSettings, SaccadeSettings, calibrate_eyes
from analysis._settings import Settings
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
    trackers_of,
)
from rig._session import Session, between
from rig._trackers.eyes._keys import EYE_LINE


class EyesKind(TrackerKind):
    name = "eyes"
    sections: ClassVar[Mapping[str, type[Settings]]] = {
        "eyes": EyeSettings,
        "saccades": SaccadeSettings,
    }
    changes: ClassVar[Mapping[str, Tunable]] = {EYE_LINE: Tunable("place of the eyes", "animal")}
    every_frame = True
    events = "saccades"
    intervals: ClassVar[Mapping[str, str]] = {
        "saccades": "Fast eye movements",
        "convergences": "Times when the eyes were converged",
    }
    panels = ("eyes",)
    frame_bytes = 81

    def start(self, context: Context) -> Tracking:
        from rig._trackers.eyes._tracking import EyeTracking

        return EyeTracking(context, self)

    def retrace(self, context: Context, session: Session) -> tuple[Tracking, Any]:
        from rig._stations import columns_by_name
        from rig._trackers.eyes._movements import EyeMovements, eye_trace

        return EyeMovements(context, self), eye_trace(columns_by_name(session.array("eyes")))

    def examine(self, rig: Any, info: Any, sample: Sequence[Pixels]) -> Iterator[Check]:
        try:
            found = calibrate_eyes(sample, rig.eyes)
        except InputError as error:
            yield Check("eyes", "warning", str(error))
            return
        if found.doubts:
            yield Check("eyes", "warning", " ".join(found.doubts))
        else:
            yield Check("eyes", "ok", f"They are {found.length_px:.0f} px long.")

    def summarise(self, session: Session) -> dict[str, Any]:
        rows = session.array("eyes")
        untracked = np.count_nonzero(np.isnan(rows["left_deg"]))
        summary: dict[str, Any] = {
            "eye_frames_untracked": untracked,
            "eye_frames_doubtful": np.count_nonzero(rows["doubtful"]),
        }
        if not any(kind.default and kind.every_frame for kind in trackers_of(session)):
            summary["frames_untracked"] = untracked
        for name in self.intervals:
            found = session.array(name)
            summary[name] = [
                dict(zip(found.dtype.names or (), r, strict=True)) for r in found.tolist()
            ]
        return summary

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        text = f"{len(summary['saccades'])}, and the eyes converged {len(summary['convergences'])}×"
        frames = "{eye_frames_untracked:,} untracked, {eye_frames_doubtful:,} doubtful"
        return {"Saccades": text, "Eye frames": frames.format_map(summary)}

    def health(self, session: Session, time_s: float) -> dict[str, Figure]:
        if len(recent := between(session.array("eyes"), time_s - RECENT_S, time_s)) < 2:
            return {}
        unsure = np.mean(np.isnan(recent["left_deg"]) | recent["doubtful"])
        return {"Eyes unsure": Figure(f"{unsure:.0%}", bool(unsure > 0.01))}

    def overlay_at(self, session: Session, frame: int) -> Callable[[Pixels], Overlay]:
        from rig._trackers.eyes._overlay import recorded_overlay

        overlay = recorded_overlay(session, frame)
        return lambda pixels: overlay

    def sketch(self, session: Session, time_s: float) -> Picture | None:
        from rig._trackers.eyes._overlay import sketched

        return sketched(session, time_s)

    def add_to_nwb(self, nwb: Any, session: Session, later: Callable[..., Any]) -> None:
        from pynwb.behavior import EyeTracking, SpatialSeries

        if len(rows := session.array("eyes")):
            behaviour, eyes = nwb.processing["behavior"], (rows["left_deg"], rows["right_deg"])
            angles = SpatialSeries(
                name="eye_angles",
                description="The long axis of the left eye, then of the right",
                data=later(len(rows), lambda a, b: np.column_stack([eye[a:b] for eye in eyes])),
                reference_frame="From the body's axis, clockwise seen from above",
                unit="degrees",
                timestamps=behaviour["eyes_frame"],
            )
            behaviour.add(EyeTracking(angles))
