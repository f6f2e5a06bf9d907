"""The eyes as they are drawn over the camera's picture."""

import numpy as np
from numpy.typing import NDArray

from rig._contracts import Guide, Overlay, Picture
from rig._session import Session, count_until, latest
from rig._trackers.eyes._keys import EYE_LINE

_GAP = complex(np.nan, np.nan)
# The outline, and then the long axis drawn out beyond it, on a circle that is stretched to fit.
_SHAPE = np.array([*np.exp(2j * np.pi * np.arange(33) / 32), _GAP, -1.5, 1.5, _GAP])
_PLAIN_PX = 100


def eye_overlay(ellipses: NDArray[np.float64] | None, line_px: tuple[float, ...] | None) -> Overlay:
    """`ellipses` is (2, 5), left first. Their handles stand out to the sides, clear of the eyes."""
    if ellipses is None or not np.isfinite(ellipses).all():
        guide = Guide(EYE_LINE, ("left", "right"), line_px, "Find eyes")
        return Overlay(caption="Eyes not tracked. Drag left and right onto them", guide=guide)
    left, right = ellipses[:, :2]
    line_px = (*(2.2 * left - 1.2 * right).tolist(), *(2.2 * right - 1.2 * left).tolist())
    guide = Guide(EYE_LINE, ("left", "right"), tuple(round(v) for v in line_px), "Find eyes")
    return Overlay(_outlines(ellipses), None, "Eyes tracked", guide)


def recorded_overlay(session: Session, frame: int) -> Overlay:
    rows = session.array("eyes")
    if not (count := count_until(rows, frame, "frame")):
        return Overlay()
    row = rows[count - 1]
    return eye_overlay(np.array([row["left_ellipse"], row["right_ellipse"]], float), None)


def sketched(session: Session, time_s: float) -> Picture | None:
    """A head that faces up, with its eyes at the recorded angles."""
    if (row := latest(session, "eyes", time_s)) is None:
        return None
    angles_rad = np.radians([row["left_deg"] - 90, row["right_deg"] - 90])
    ellipses = np.column_stack([[30, 70], [50, 50], [18, 18], [12, 12], angles_rad])
    shape = Overlay(_outlines(ellipses), None, "No video was kept: these are the tracked angles")
    return Picture(np.zeros((_PLAIN_PX, _PLAIN_PX), np.uint8), 1, {"eyes": shape}, blank=True)


def _outlines(ellipses: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y, long, short, angle_rad = ellipses.T[..., None]
    points = x + 1j * y + (long * _SHAPE.real + 1j * short * _SHAPE.imag) * np.exp(1j * angle_rad)
    return np.column_stack([points.real.ravel(), points.imag.ravel()])
