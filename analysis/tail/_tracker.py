"""The tail's shape in one frame."""

import cmath
import math
from typing import TYPE_CHECKING, NamedTuple

from analysis.tail._calibration import TailCalibration
from analysis.tail._ridge import Floats, Image, as_bytes
from analysis.tail._settings import TailSettings

if TYPE_CHECKING:
    from analysis.tail._kernel import Workspace


class TailSample(NamedTuple):
    """Angles are positive clockwise in the image. All but `confidence` is NaN if untracked."""

    angle_rad: float  # The sum of the joints: the last segment's angle to the tail line.
    confidence: float  # 0 to 1.
    joints_rad: Floats  # (10,). The first is between the tail line and the first segment.
    points_px: Floats  # (11, 2): x and y, base first. The top left pixel's centre is 0, 0.


def untracked(confidence: float, joints_rad: Floats, points_px: Floats) -> TailSample:
    joints_rad.fill(math.nan)
    points_px.fill(math.nan)
    return TailSample(math.nan, confidence, joints_rad, points_px)


def tail_workspace(calibration: TailCalibration, remember_from: float | None = None) -> "Workspace":
    from analysis.tail._kernel import workspace

    return workspace(
        complex(*calibration.base_px),
        cmath.rect(calibration.length_px, calibration.heading_rad),
        calibration.polarity,
        calibration.widths_px,
        calibration.contrasts,
        remember_from,
    )


class TailTracker:
    """Fits ten segments to the tail. A result depends on its own frame and on no earlier one."""

    def __init__(self, calibration: TailCalibration, settings: TailSettings | None = None) -> None:
        from analysis.tail._kernel import track

        self.calibration = calibration
        self._kernel = track
        self._min_confidence = (settings or TailSettings()).min_confidence
        work = tail_workspace(calibration)
        self._kernel_arguments = (0.0, 1.0, *work)
        self._joints_rad, self._points_px = work.joints_rad, work.points_px

    def track(self, pixels: Image) -> TailSample:
        """Tracks a grey uint8 or uint16 frame. The next call reuses the sample's arrays."""
        angle_rad, confidence, _, _ = self._kernel(*as_bytes(pixels), *self._kernel_arguments)
        if confidence < self._min_confidence or not confidence:
            return untracked(confidence, self._joints_rad, self._points_px)
        return TailSample(angle_rad, confidence, self._joints_rad, self._points_px)

    def warm_up(self, pixels: Image) -> None:
        """Does the slow work of a first call."""
        self.track(pixels)
