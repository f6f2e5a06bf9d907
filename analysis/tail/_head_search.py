"""Looks for the head all round the place where it was mounted."""

import math

import numpy as np

from analysis.tail._head_grid import COLUMNS, ROWS
from analysis.tail._ridge import Image, Level

REACH_STEPS = 26  # About a tail's length. A head that is further from its place has left it.
MAX_TURN_RAD = math.radians(45)
_TURNS_RAD = np.radians(np.arange(-36, 37, 12))
_CANDIDATES = 3


def likely_places(
    pixels: Image, pattern: Level, centre: complex, step: complex
) -> list[tuple[complex, complex]]:
    """The few centres and steps at which the frame is most like `pattern`, to about a step."""
    import cv2

    radius_px = abs(step) * (1.5 * REACH_STEPS + ROWS / 2)
    left, top = (max(int(at - radius_px), 0) for at in (centre.real, centre.imag))
    part = pixels[top : int(centre.imag + radius_px), left : int(centre.real + radius_px)]
    shrink = max(int(abs(step) / 1.5), 1)
    if min(part.shape) < 2 * shrink:
        return []
    stride = max(shrink // 2, 1)  # Four pixels to a sample are enough to calm the noise.
    part = part[::stride, ::stride].astype(np.float32)
    small = cv2.resize(
        part, None, fx=stride / shrink, fy=stride / shrink, interpolation=cv2.INTER_AREA
    )
    origin = complex(left, top) + (shrink - stride) / 2 * (1 + 1j)
    size = COLUMNS + 2 * REACH_STEPS, ROWS + 2 * REACH_STEPS
    found = []
    for turn_rad in _TURNS_RAD:
        turned = step * complex(math.cos(turn_rad), math.sin(turn_rad))
        corner = (centre - turned * complex(size[1] - 1, size[0] - 1) / 2 - origin) / shrink
        down = turned / shrink
        matrix = np.array(
            [[-down.imag, down.real, corner.real], [down.real, down.imag, corner.imag]]
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        view = cv2.warpAffine(small, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        view = np.asarray(view - cv2.blur(view, (2 * COLUMNS - 1, 1)), np.float32)
        view[::2, ::2] = view[::2, ::2] + 0.5  # A blank stretch would correlate with anything.
        scores = cv2.matchTemplate(view, pattern, cv2.TM_CCOEFF_NORMED)
        _, score, _, (column, row) = cv2.minMaxLoc(scores)
        found.append(
            (score, centre + turned * complex(row - REACH_STEPS, column - REACH_STEPS), turned)
        )
    found.sort(key=lambda each: -each[0])
    return [(place, turned) for _, place, turned in found[:_CANDIDATES]]
