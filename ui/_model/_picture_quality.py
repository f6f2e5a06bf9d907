"""What a picture says about its exposure and its focus, and where the animal is in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._devices import Pixels
from rig._contracts import Picture

Box = tuple[float, float, float, float]  # Left, top, width and height, in the picture's pixels.
BINS = 64
_BLUR_PX = 1.5
_TOP_OF_TEN_BITS = 1023 << 6  # The lowest full scale of any camera that fills 16 bits.
# About a guide line of length 1 from 0 along the real axis: the head behind, the swing beside.
_ROOM = np.array([-0.8 - 0.4j, -0.8 + 0.4j, 1.2 - 0.9j, 1.2 + 0.9j])


@dataclass(frozen=True)
class Quality:
    histogram: NDArray[np.float64]  # The share of pixels in each of BINS, from black to full scale.
    saturated: float  # The share of pixels at full scale.
    focus: float


def saturated(pixels: Pixels) -> NDArray[np.bool_]:
    return pixels >= (255 if pixels.itemsize == 1 else _TOP_OF_TEN_BITS)


def quality(pixels: Pixels) -> Quality:
    """Focus is the RMS gradient over the mean, in % a pixel, so the exposure does not change it.

    The picture is smoothed first, or else noise would pass for sharpness.
    """
    import cv2

    counts = np.bincount(pixels.ravel() // (256**pixels.itemsize // BINS), minlength=BINS)
    smooth = cv2.GaussianBlur(pixels.astype(np.float32), (0, 0), _BLUR_PX)
    energy = sum(float(np.mean(np.diff(smooth, axis=axis) ** 2)) for axis in (0, 1))
    focus = 100 * energy**0.5 / max(float(smooth.mean()), 1.0)
    return Quality(counts / pixels.size, float(saturated(pixels).mean()), focus)


def box_around_animal(picture: Picture) -> Box:
    """Around each tracker's guide line, with room to move. It may reach beyond the picture."""
    guides = [overlay.guide for overlay in picture.overlays.values() if overlay.guide]
    lines = [
        (complex(*g.line_px[:2]), complex(*g.line_px[2:])) for g in guides if g.line_px is not None
    ]
    if not lines:
        raise InputError("No larva has been found. Drag the line onto it, or draw the region.")
    points = np.concatenate([start + _ROOM * (end - start) for start, end in lines])
    return points.real.min(), points.imag.min(), np.ptp(points.real), np.ptp(points.imag)
