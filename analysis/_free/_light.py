"""Turns grey into *shade*: the log of how much darker than usual it is.

Logs make a fish the same in dim and bright places. A picture of bright fish is first turned into
its negative, so that all that follows is the same for both polarities.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._patch import Cells

Image = NDArray[Any]

_GRID = 12  # The light is read from about this many rows and columns.
_CHANGE = 0.1
_BOLD, _MOST_NOISE = 0.8, 0.03  # Shades.
_LEAST_GAIN = 1.25  # An ordinary picture is left as it is.


def white_of(frames: Sequence[Image]) -> int:
    """The top of the least range of bits that holds the pictures, hot pixels aside."""
    return _top(max(cv2.erode(frame, np.ones((2, 2), np.uint8)).max() for frame in frames))


def _top(grey: float) -> int:
    return (1 << max(int(grey).bit_length(), 5)) - 1


def negative(pixels: Image, white: int) -> Image:
    return np.asarray(white - np.minimum(pixels, white))


def gain_of(frames: Sequence[Image], polarity: int, white: int) -> float:
    """What makes the boldest thing in a flat picture as bold as a usual fish, noise allowing.

    Haze, a sensor's offset or 16 bits of which few are used would otherwise make all look faint.
    """
    gains = []
    for frame in frames:
        least, most, _, _ = cv2.minMaxLoc(cv2.medianBlur(frame, 3))
        level, rows = float(np.median(frame[::4, ::4])), frame[::8].astype(np.float32)
        noise = max(float(np.median(abs(rows[:, 2:] - rows[:, :-2]))), 0.5)
        greys = level + polarity * np.array([0, noise, max(level - least, most - level, 1)])
        water, *marks = Light(frame, polarity, white, 1).shade(greys.clip(0), frame)
        gains.append((np.array([_MOST_NOISE, _BOLD]) / (marks - water + 1e-9)).min())
    gain = float(np.median(gains))
    return gain if gain > _LEAST_GAIN else 1.0


class Light:
    """`shades` is indexed by the sum of a bin of `size`² pixels, less its lowest `shift` bits."""

    shades: Cells

    def __init__(
        self, like: Image, polarity: int, white: int, size: int, gain: float = 1.0
    ) -> None:
        self._gain = gain
        self._bright, self._white, self._narrow = polarity > 0, white, like.itemsize == 1
        self._grid = tuple(slice(n // _GRID // 2, None, max(n // _GRID, 1)) for n in like.shape)
        most = np.iinfo(like.dtype).max * size**2
        self.shift = max(0, most.bit_length() - 16)
        self._greys = (np.arange((most >> self.shift) + 1, dtype="f4") * 2**self.shift) / size**2
        self._mean = -np.inf
        self.adapt(like)

    def adapt(self, pixels: Image) -> None:
        """Follows the light, so that a fish has the same contrast after the lamp is dimmed."""
        grid = pixels[self._grid]
        mean = int(grid.sum()) / grid.size
        mean = self._white - mean if self._bright else mean
        if abs(mean - self._mean) > _CHANGE * mean + 0.5:
            self._white = max(self._white, _top(float(np.percentile(grid, 90))))
            self._mean, self.shades = mean, self.shade(self._greys, pixels)

    def shade(self, greys: Image, lit_as: Image) -> Cells:
        grid = lit_as[self._grid]
        if self._bright:
            greys, grid = negative(greys, self._white), negative(grid, self._white)
        level = float(np.median(grid))
        # The offset keeps black from ruling.
        offset = 0.25 * level + 3 * (1.0 if self._narrow else max(1.0, level / 100))
        return np.asarray(self._gain * np.log((level + offset) / (greys + offset)), np.float32)
