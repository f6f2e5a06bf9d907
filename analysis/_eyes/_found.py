"""What calibration hands the tracker, and the frames that both take."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

Image = NDArray[Any]


@dataclass(frozen=True)
class EyeCalibration:
    """The eye on the left, for an image seen from above, then the one on the right."""

    ellipses: tuple[tuple[float, ...], ...]  # As the kernel has them.
    sign: int  # 1 for dark eyes, −1 for bright ones.
    heading_rad: float  # Clockwise in the image, from its x axis.
    doubts: tuple[str, ...] = ()  # For the operator.

    @property
    def length_px(self) -> float:
        return sum(ellipse[2] for ellipse in self.ellipses)


def as_grey(pixels: Image) -> Image:
    if pixels.ndim != 2 or min(pixels.shape) < 2 or pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise InputError(
            f"Eyes cannot be tracked in a frame of shape {pixels.shape} and type {pixels.dtype}. "
            "Give a grey image, as uint8 or uint16."
        )
    return np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))
