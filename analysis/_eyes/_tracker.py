"""Both eyes' angles in one frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._eyes._found import EyeCalibration, Image, as_grey
from analysis._eyes._settings import EyeSettings

_DEGREES = 180 / math.pi


class EyeSample(NamedTuple):
    """Angles are clockwise, seen from above. All but `confidence` is NaN if untracked.

    The body's axis is the one found at calibration. The line between the eyes would not do from
    frame to frame: an eye does not turn about its centre, so that line turns a little with them.
    """

    left_deg: float  # The eye's long axis from the body's.
    right_deg: float
    confidence: float  # 0 to 1.
    head_deg: float  # How far the line between the eyes has turned since calibration.

    @property
    def vergence_deg(self) -> float:
        """The angle between the long axes, positive when they meet ahead of the larva."""
        return self.left_deg - self.right_deg


class EyeTracker:
    """Follows each eye's outline from the frame before, and searches again when it is lost."""

    def __init__(self, calibration: EyeCalibration, settings: EyeSettings | None = None) -> None:
        from analysis._eyes._kernel import kernel, ray_table

        settings = settings or EyeSettings()
        self.calibration = calibration
        self._min_confidence, self._mirrored = settings.min_confidence, settings.mirrored
        self._state = np.array([*calibration.ellipses, *calibration.ellipses, [0.0] * 7])
        self._cells = self._state.reshape(-1).data  # Reads as floats, faster than the array does.
        self._rays = ray_table(calibration.length_px)
        self._sign, self._axis_deg = calibration.sign, math.degrees(calibration.heading_rad)
        self._kernel_for, self._kernel = kernel, kernel(np.dtype(np.uint8))

    @property
    def ellipses(self) -> NDArray[np.float64]:
        """(2, 5), left first: x, y, half-length, half-width (px), and angle in the image (rad)."""
        return self._state[1::-1, :5] if self._mirrored else self._state[:2, :5]

    def track(self, pixels: Image) -> EyeSample:
        """Tracks a grey uint8 or uint16 frame. The first of each type is slow."""
        try:
            confidence = self._kernel(pixels, self._sign, self._state, self._rays, False)
        except TypeError:  # The kernel checks a frame's type and layout faster than Python could.
            pixels = as_grey(pixels)
            self._kernel = self._kernel_for(pixels.dtype)
            confidence = self._kernel(pixels, self._sign, self._state, self._rays, False)
        if confidence < self._min_confidence:
            return EyeSample(math.nan, math.nan, confidence, math.nan)
        cells, back_deg = self._cells, 90.0 - self._axis_deg
        left_deg = (cells[4] * _DEGREES + back_deg) % 180.0 - 90.0
        right_deg = (cells[11] * _DEGREES + back_deg) % 180.0 - 90.0
        across_deg = math.atan2(cells[8] - cells[1], cells[7] - cells[0]) * _DEGREES
        head_deg = (across_deg + back_deg) % 360.0 - 180.0
        if self._mirrored:
            return EyeSample(-right_deg, -left_deg, confidence, -head_deg)
        # A third of the time that the class's own constructor takes.
        return tuple.__new__(EyeSample, (left_deg, right_deg, confidence, head_deg))
