"""The tail's shape in one frame."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from analysis.tail._calibration import TailCalibration
from analysis.tail._ridge import Floats, Image, as_bytes, kernel_arguments
from analysis.tail._settings import SEGMENTS, TailSettings


class TailSample(NamedTuple):
    """Angles are positive clockwise in the image. All but `confidence` is NaN if untracked."""

    angle_rad: float  # The sum of the joints: the last segment's angle to the tail line.
    confidence: float  # 0 to 1.
    joints_rad: Floats  # (10,). The first is between the tail line and the first segment.
    points_px: Floats  # (11, 2): x and y, base first. The top left pixel's centre is 0, 0.


class TailTracker:
    """Fits ten segments to the tail. A result depends on its own frame and on no earlier one."""

    def __init__(self, calibration: TailCalibration, settings: TailSettings | None = None) -> None:
        from analysis.tail._kernel import track

        self.calibration = calibration
        self._kernel = track
        self._min_confidence = (settings or TailSettings()).min_confidence
        self._pose, self._model = kernel_arguments(
            complex(*calibration.base_px),
            cmath.rect(calibration.length_px, calibration.heading_rad),
            calibration.polarity,
            calibration.widths_px,
            calibration.contrasts,
        )
        self._joints_rad = np.empty(SEGMENTS)
        self._points_px = np.empty((SEGMENTS + 1, 2))

    def track(self, pixels: Image) -> TailSample:
        """Tracks a grey uint8 or uint16 frame. The next call reuses the sample's arrays."""
        image, wide = as_bytes(pixels)
        joints_rad, points_px = self._joints_rad, self._points_px
        angle_rad, confidence = self._kernel(
            image, wide, self._pose, self._model, joints_rad, points_px
        )
        if confidence < self._min_confidence or not confidence:
            angle_rad = math.nan
            joints_rad.fill(math.nan)
            points_px.fill(math.nan)
        return TailSample(angle_rad, confidence, joints_rad, points_px)

    def warm_up(self, pixels: Image) -> None:
        """Does the slow work of a first call, for read-only and writable frames like this one."""
        frame = pixels.copy()
        self.track(pixels)
        self.track(frame)
        frame.flags.writeable = False
        self.track(frame)
