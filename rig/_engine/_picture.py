"""The camera's latest frame, on its way from the loop to the window."""

import math
import pickle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Pixels

_MAX_PIXELS = 2**19
PICTURE_BYTES = 4 * _MAX_PIXELS


class Picture(NamedTuple):
    pixels: Pixels
    step: int  # Only every step-th pixel of a large frame is sent; coordinates are the frame's.
    points_px: NDArray[np.float64] | None  # The tracked tail, (11, 2) as x and y.
    line_px: tuple[float, ...] | None  # The tail at rest: base, then tip.


def pack_picture(
    pixels: Pixels, points_px: NDArray[np.float64] | None, line_px: tuple[float, ...] | None
) -> bytes:
    step = math.ceil(math.sqrt(pixels.size / _MAX_PIXELS))
    return pickle.dumps(Picture(pixels[::step, ::step], step, points_px, line_px), protocol=5)


def unpack_picture(packed: bytes) -> Picture:
    picture: Picture = pickle.loads(packed)
    return picture
