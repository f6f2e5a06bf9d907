"""The tail as it is drawn over the camera's picture."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import SEGMENTS, TailCalibration, TailSettings, TailTracker
from hardware._devices import Pixels
from rig._contracts import Guide, Overlay, Picture, placed_trackers
from rig._session import Session, latest
from rig._trackers.tail._keys import TAIL_LINE

_PLAIN_PX = 100


def tail_overlay(points_px: NDArray[np.float64] | None, line_px: Any) -> Overlay:
    guide = Guide(TAIL_LINE, ("base", "tip"), line_px, "Find larva")
    if points_px is None or not np.isfinite(points_px).all():
        return Overlay(caption="Not tracked. Drag base and tip onto the tail", guide=guide)
    return Overlay(points_px, points_px, "Tracking. Drag base or tip to adjust", guide)


def first_calibration(session: Session) -> dict[str, Any] | None:
    camera = session.manifest["devices"].get(placed_trackers(session).get("tail"), {})
    found = camera.get("tail_calibration")
    return found if isinstance(found, dict) else None


def tracked_again(session: Session, frame: int) -> Callable[[Pixels], Overlay]:
    stored, settings = first_calibration(session), session.manifest["rig"].get("tail") or {}
    for event in session.log("events"):
        if event["type"] == "change" and event.get("key") == TAIL_LINE and event["frame"] <= frame:
            stored = event.get("calibration", stored)

    def track(pixels: Pixels) -> Overlay:
        if not stored:
            return tail_overlay(None, settings.get("line_px"))
        calibration = TailCalibration(**stored)
        sample = TailTracker(calibration, TailSettings.model_validate(settings)).track(pixels)
        return tail_overlay(sample.points_px, calibration.line_px)

    return track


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
