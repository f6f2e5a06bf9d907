"""First guesses at eyes: ellipses round the patches of a picture that are darker than their ground.

Outlines at many grey levels give good guesses where an eye stands alone. Peaks of curvature at many
sizes give rougher ones where it is joined to pigment, or the light is very uneven.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis._eyes._kernel import Image

Guess = tuple[float, float, float, float, float]  # x, y, half-length, half-width and angle.
_LEVELS = 24
_LARGEST_SIDE_PX = 1400  # A larger picture is searched at a smaller size.
_PEAKS_A_SIZE = 8


def guesses(image: Image, sign: int) -> Iterator[Guess]:
    import cv2

    level = cv2.medianBlur(image, 3).astype(np.float32) * sign  # Without hot pixels.
    first = max(1, math.ceil(max(image.shape) / _LARGEST_SIDE_PX))
    for shrink in first, 3 * first:
        if min(image.shape) >= 8 * shrink:
            for guess in _outlined(_shrunk(level, shrink), opened=shrink > first):
                yield _enlarged(guess, shrink)
    shrink_by = float(first)
    while min(image.shape) >= 8 * shrink_by:
        for guess in _curved(_shrunk(level, shrink_by)):
            yield _enlarged(guess, shrink_by)
        shrink_by *= 1.4


def _shrunk(level: Image, shrink: float) -> Image:
    import cv2

    return cv2.resize(level, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)


def _enlarged(guess: Guess, by: float) -> Guess:
    x, y, long, short, angle_rad = guess
    return (x + 0.5) * by - 0.5, (y + 0.5) * by - 0.5, long * by, short * by, angle_rad


def _outlined(level: Image, opened: bool) -> Iterator[Guess]:
    import cv2

    level = cv2.GaussianBlur(level, (0, 0), 0.6)
    # A second set covers a dim picture with something bright in it, such as a printed time.
    ranges = np.linspace(level.min(), [level.max(), np.median(level)], _LEVELS + 2)[1:-1]
    for threshold in (*ranges[:, 0], *ranges[1:-4:3, 1]):
        mask: Any = (level < threshold).view(np.uint8)
        if opened:
            mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
        for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
            # The outline of a hole runs the other way, and has a positive area.
            if len(outline) < 6 or (area := -cv2.contourArea(outline, True)) < 2:
                continue
            m = cv2.moments(cv2.convexHull(outline))
            stretch = complex(m["mu20"] - m["mu02"], 2 * m["mu11"]) / m["m00"]
            spread = (m["mu20"] + m["mu02"]) / m["m00"]
            long, short = (0.5 + math.sqrt(2 * max(spread + s * abs(stretch), 0)) for s in (1, -1))
            if area > 0.75 * m["m00"] and long < 3 * short:
                centre = m["m10"] / m["m00"], m["m01"] / m["m00"]
                yield *centre, long, short, float(np.angle(stretch)) / 2


def _curved(level: Image) -> Iterator[Guess]:
    """The deepest pits about 6 px wide, by the determinant of the Hessian."""
    import cv2

    smooth = cv2.GaussianBlur(level, (0, 0), 2.0, borderType=cv2.BORDER_REPLICATE)
    xx, xy, yy = (cv2.Sobel(smooth, cv2.CV_32F, dx, 2 - dx) for dx in (2, 1, 0))
    depth = (xx * yy - xy * xy) * (xx > 0)
    rows, columns = np.nonzero((depth > 0) & (depth == cv2.dilate(depth, np.ones((3, 3)))))
    for peak in np.argsort(-depth[rows, columns])[:_PEAKS_A_SIZE]:
        at = rows[peak], columns[peak]
        yield float(at[1]), float(at[0]), 4.0, 2.8, math.atan2(-2 * xy[at], yy[at] - xx[at]) / 2
