"""The tail as it is drawn over the camera's picture."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import SEGMENTS, Doubt, Pose, TailCalibration, TailSettings, TailTracker
from hardware._devices import Pixels
from rig._contracts import Guide, Overlay, Picture, placed_trackers
from rig._session import Session, count_until, latest
from rig._trackers.tail._keys import TAIL_LINE
from rig._trackers.tail._mishaps import LINE_COLUMNS, LINE_STREAM

_PLAIN_PX = 100
_CAPTIONS = {
    Doubt.COVERED: "Not tracked: something is passing over the tail",
    Doubt.SLIPPING: "Not tracked: the larva is slipping",
    Doubt.UNLIT: "Not tracked: the image is dark or washed out",
    Doubt.LEFT: "The larva has left its place. Mount it again, or drag base and tip onto it",
}


def tail_overlay(
    points_px: NDArray[np.float64] | None, line_px: Any, doubt: Doubt = Doubt.NONE
) -> Overlay:
    guide = Guide(TAIL_LINE, ("base", "tip"), line_px, "Find larva")
    if points_px is None or not np.isfinite(points_px).all():
        caption = _CAPTIONS.get(doubt, "Not tracked. Drag base and tip onto the tail")
        return Overlay(caption=caption, guide=guide)
    return Overlay(points_px, points_px, "Tracking. Drag base or tip to adjust", guide)


def first_calibration(session: Session) -> dict[str, Any] | None:
    camera = session.manifest["devices"].get(placed_trackers(session).get("tail"), {})
    found = camera.get("tail_calibration")
    return found if isinstance(found, dict) else None


def tracked_again(session: Session, frame: int) -> Callable[[Pixels], Overlay]:
    stored, settings = first_calibration(session), session.manifest["rig"].get("tail") or {}
    since = 0
    for event in session.log("events"):
        if event["type"] == "change" and event.get("key") == TAIL_LINE and event["frame"] <= frame:
            stored, since = event.get("calibration", stored), event["frame"]
    row, line = _row_at(session, "tail", frame), _row_at(session, LINE_STREAM, frame)
    doubt = Doubt(row["doubt"]) if row is not None and "doubt" in row.dtype.names else Doubt.NONE

    def track(pixels: Pixels) -> Overlay:
        if not stored:
            return tail_overlay(None, settings.get("line_px"))
        calibration = TailCalibration(**stored)
        if line is not None and line["frame"] >= since:
            pose = Pose.between(calibration.line_px, [float(line[n]) for n in LINE_COLUMNS])
            calibration = calibration.moved(pose, float(line["light"]))
        if doubt:
            return tail_overlay(None, calibration.line_px, doubt)
        sample = TailTracker(calibration, TailSettings.model_validate(settings)).track(pixels)
        return tail_overlay(sample.points_px, calibration.line_px)

    return track


def _row_at(session: Session, stream: str, frame: int) -> Any:
    rows = session.array(stream) if stream in session.streams else None
    count = 0 if rows is None else count_until(rows, frame, "frame")
    return rows[count - 1].copy() if rows is not None and count else None


def recorded_shape(session: Session, time_s: float) -> Picture | None:
    if (row := latest(session, "tail", time_s)) is None:
        return None
    base, tail = complex(_PLAIN_PX / 2, 0.1 * _PLAIN_PX), 0.8j * _PLAIN_PX
    joints_rad = row["joints_rad"]
    if np.isnan(joints_rad).all():  # Only the angle is known: an even bend that adds up to it.
        joints_rad = np.full(SEGMENTS, row["angle_rad"] / SEGMENTS)
    segments = tail / SEGMENTS * np.exp(1j * np.cumsum(joints_rad))
    points = base + np.append(0, np.cumsum(segments))
    points_px = np.column_stack([points.real, points.imag])
    shape = Overlay(points_px, points_px, "No video was kept: this is the tracked shape")
    return Picture(np.zeros((_PLAIN_PX, _PLAIN_PX), np.uint8), 1, {"tail": shape}, blank=True)
