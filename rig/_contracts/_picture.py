"""A camera's frame with what its trackers found, on its way to the window."""

import math
import pickle
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Pixels

_MAX_PIXELS = 2**19
PICTURE_BYTES = 4 * _MAX_PIXELS


class Guide(NamedTuple):
    """A line whose two ends the operator can drag, which changes a setting."""

    key: str  # It is set to x0, y0, x1, y1, or to None for the tracker to place the line.
    ends: tuple[str, str]  # Their labels.
    line_px: tuple[float, ...] | None
    find: str  # The label of the button that sets it to None.
    spots_key: str = ""  # A setting that maps the names of things that were moved to their x, y.
    # Each such thing's name, its x and y, and how far above that it is taken hold of.
    spots: tuple[tuple[str, float, float, float], ...] = ()


class Overlay(NamedTuple):
    """What one tracker draws. Arrays are (points, 2), as x and y; a row of NaN parts two lines."""

    lines_px: NDArray[np.float64] | None = None
    dots_px: NDArray[np.float64] | None = None
    caption: str = ""
    guide: Guide | None = None
    outlines_px: NDArray[np.float64] | None = None  # Of what is not the animal. They are thinner.


class Picture(NamedTuple):
    pixels: Pixels
    step: int  # Only every step-th pixel of a large frame is sent; coordinates are the frame's.
    overlays: Mapping[str, Overlay]  # By tracker.
    blank: bool = False  # No video was kept, so only the overlays mean anything.


def pack_picture(pixels: Pixels, overlays: Mapping[str, Overlay]) -> bytes:
    step = math.ceil(math.sqrt(pixels.size / _MAX_PIXELS))
    return pickle.dumps(Picture(pixels[::step, ::step], step, overlays), protocol=5)


def unpack_picture(packed: bytes) -> Picture:
    picture: Picture = pickle.loads(packed)
    return picture
