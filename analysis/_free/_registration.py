"""Maps the camera's pixels to the screen, from dots that are projected one at a time."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

Points = NDArray[np.complex128]
Dot = tuple[complex, float]  # Its place on the screen and its width, in mm.

LIMIT_MM = 0.3
_LEAST_DOTS = 6
_FIT = np.array([x + 1j * y for y in (-1, -1 / 3, 1 / 3, 1) for x in (-1, -1 / 3, 1 / 3, 1)])
_CHECK = np.array([0.1, 0.7 + 0.6j, -0.6 + 0.7j, -0.7 - 0.6j, 0.6 - 0.7j, 0.8j, -0.8, 0.8, -0.8j])
_UNSEEN = (
    "The camera did not see enough of the projected dots. Take out its infrared filter, dim the "
    "infrared light, and check that the screen is in view."
)


@dataclass(frozen=True)
class Registration:
    to_screen: tuple[float, ...]  # By rows.
    dots: int
    error_mm: float  # The worst miss among further dots, which the fit did not use.


def mapped(homography: Any, points: Any) -> Any:
    """Points are x + iy."""
    (a, b, c), (d, e, f), (g, h, i) = np.reshape(homography, (3, 3))
    x, y = np.real(points), np.imag(points)
    return (a * x + b * y + c + 1j * (d * x + e * y + f)) / (g * x + h * y + i)


def px_per_screen_mm(to_screen: Any, at_px: complex) -> float:
    here, right, down = mapped(to_screen, at_px + np.array([0, 1, 1j]))
    return float(abs(((right - here).conjugate() * (down - here)).imag) ** -0.5)


def register() -> Generator[Dot | None, NDArray[Any], Registration]:
    """Yields a dot to show on black, or None for black alone, and is sent the camera's picture.

    A few dots near the screen's origin give a rough map, which spreads the rest over the view.
    """
    black = (yield None).copy()

    def locate(dots: Any, width_mm: float) -> Generator[Dot, NDArray[Any], tuple[Any, Any]]:
        seen = []
        for dot in dots.tolist():
            seen.append(_spot((yield dot, width_mm), black))
        found = np.isfinite(seen)
        return np.array(seen)[found], dots[found]

    for reach_mm in (4.0, 12.0, 40.0):
        seen_px, shown_mm = yield from locate(reach_mm * _CHECK, reach_mm / 3)
        design = np.column_stack([seen_px.real, seen_px.imag, np.ones(len(seen_px))])
        if len(seen_px) >= 4 and np.linalg.svd(design - design.mean(0))[1][1] > 4:
            break
    else:
        raise InputError(_UNSEEN)
    across, down, corner = np.linalg.lstsq(design, shown_mm)[0]
    height, width = black.shape

    def over_view(pattern: Points) -> Points:
        x, y = width * (0.5 + 0.36 * pattern.real), height * (0.5 + 0.36 * pattern.imag)
        return np.asarray(corner + across * x + down * y)

    width_mm = float(abs(across) * min(height, width) / 30)
    seen_px, shown_mm = yield from locate(over_view(_FIT), width_mm)
    pairs = [np.column_stack([z.real, z.imag]) for z in (seen_px, shown_mm)]
    fit = cv2.findHomography(pairs[0], pairs[1], 0)[0] if len(seen_px) >= _LEAST_DOTS else None
    check_px, check_mm = yield from locate(over_view(_CHECK), width_mm)
    if fit is None or len(check_px) < 3:
        raise InputError(_UNSEEN)
    error_mm = float(abs(mapped(fit, check_px) - check_mm).max())
    return Registration(tuple(fit.ravel().tolist()), len(seen_px), error_mm)


def _spot(pixels: NDArray[Any], black: NDArray[Any]) -> complex:
    """The centre of the one whole round patch that has lit up, or NaN."""
    lit = cv2.GaussianBlur(pixels.astype(np.float32) - black, (0, 0), 1.5)
    lit -= np.median(lit[::4, ::4])
    noise = 1.5 * float(np.median(abs(lit[::4, ::4]))) + 0.2
    bright = (lit > 0.5 * lit.max()).astype(np.uint8)
    _, _, boxes, centres = cv2.connectedComponentsWithStats(bright)
    if lit.max() < 12 * noise:
        return complex(np.nan)
    best = 1 + int(boxes[1:, cv2.CC_STAT_AREA].argmax())
    x, y, width, height, area = boxes[best].tolist()
    whole = min(x, y) > 0 and x + width < lit.shape[1] and y + height < lit.shape[0]
    plain = area > 0.8 * bright.sum() and area > 0.68 * width * height
    return complex(*centres[best]) if whole and plain else complex(np.nan)
