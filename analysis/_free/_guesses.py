"""Where in a patch a head may be, and which bodies are really the tip of something held."""

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._patch import Cells, Points
from analysis._free._strip import CONTRAST, LIKENESS

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_TILE_UNITS = 14


def likely_heads(patch: Cells, unit: float, most: int, scattered: int = 0) -> Points:
    """Peaks that curve down in every direction, as a line or an edge does not.

    After the `most` boldest come `scattered` more that are each the boldest of their own part of
    the patch, or a caption or a heap of dirt could take every place.
    """
    smooth = cv2.GaussianBlur(patch, (0, 0), 0.85 * unit, borderType=cv2.BORDER_REPLICATE)
    xx, yy = cv2.Sobel(smooth, -1, 2, 0, ksize=1), cv2.Sobel(smooth, -1, 0, 2, ksize=1)
    xy = cv2.Sobel(smooth, -1, 1, 1, ksize=1, scale=0.5)
    blob = cv2.addWeighted(xx + yy, -1, cv2.magnitude(xx - yy, xy), -0.8, 0)
    top = float(blob.max())
    floor = max((0.02 if scattered else 0.08) * top, 1e-5)
    peaks = np.flatnonzero((blob >= cv2.dilate(blob, _NEIGHBOURS)) & (blob > floor))
    peaks = peaks[np.argsort(-blob.ravel()[peaks])]
    y, x = np.divmod(peaks, patch.shape[1])
    chosen = np.flatnonzero(blob.ravel()[peaks[:most]] > 0.08 * top)
    if scattered:
        side = round(_TILE_UNITS * unit)
        firsts = np.sort(np.unique(y // side * patch.shape[1] + x // side, return_index=True)[1])
        chosen = np.append(chosen, firsts[firsts >= len(chosen)][:scattered])
    return np.asarray(x[chosen] + 1j * y[chosen], complex)


def held_from_outside(
    patch: Cells, lines: Points, facts: NDArray[np.float64], unit: float
) -> list[int]:
    """Which of the strongest are joined to the patch's edge by something as thick as a head."""
    held, (height, width) = [], patch.shape
    for n in np.argsort(-facts[:, LIKENESS] * facts[:, CONTRAST])[:4]:
        x, y = round(lines[n, 0].real), round(lines[n, 0].imag)
        if 0 <= x < width and 0 <= y < height:
            mask = np.zeros((height + 2, width + 2), np.uint8)
            flags = 4 | cv2.FLOODFILL_FIXED_RANGE | cv2.FLOODFILL_MASK_ONLY
            cv2.floodFill(patch, mask, (x, y), (0,), (0.45 * facts[n, CONTRAST],), (99,), flags)
            inner = mask[1:-1, 1:-1]
            if np.count_nonzero(inner[[0, -1]]) + np.count_nonzero(inner[:, [0, -1]]) < 2.5 * unit:
                continue
        held.append(int(n))
    return held


def along_the_edge(patch: Cells, lines: Points, unit: float) -> NDArray[np.bool_]:
    """Which have head and trunk so near one edge that the water on that side is out of view."""
    x, y, (height, width) = lines[:, :6].real, lines[:, :6].imag, patch.shape
    inwards = np.array([x, y, width - 1 - x, height - 1 - y])
    return np.asarray((inwards < 2 * unit).all(axis=2).any(axis=0))
