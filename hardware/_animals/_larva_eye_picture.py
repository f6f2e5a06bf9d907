"""Paints the simulated larva's eyes, turned, over a finished frame."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from hardware._animals import _larva_anatomy as anatomy
from hardware._animals._larva_bout import Floats


class EyePicture:
    """`light` shows the eyes at rest, and `place` is each pixel's ahead + i·aside."""

    def __init__(
        self,
        light: Floats,
        place: NDArray[np.complex128],
        blur: float,
        noise: NDArray[np.float32],
    ) -> None:
        centre = complex(anatomy.EYE_AHEAD, anatomy.EYE_ASIDE)
        folded = place.real + 1j * np.abs(place.imag)
        self._index = np.flatnonzero(np.abs(folded - centre) < anatomy.EYE_LONG + 4 * blur)
        near, folded = place.ravel()[self._index], folded.ravel()[self._index]
        at_rest = anatomy.eye_transmission(folded.real, folded.imag, blur)
        self._bare = light.ravel()[self._index] / at_rest
        self._offsets = near - np.where(near.imag > 0, centre, centre.conjugate())
        self._right = near.imag > 0
        self._blur, self._noise = blur, noise
        self._random = np.random.default_rng(len(self._index))
        self.paint(np.empty(light.shape, np.uint8), 0j)  # Compiles now.

    def paint(self, frame: NDArray[np.uint8], angles_deg: complex) -> None:
        turns = np.exp(-1j * np.radians([angles_deg.real, angles_deg.imag]))
        start = int(self._random.integers(len(self._noise)))
        eyes = self._index, self._offsets, self._right, self._bare
        _paint(frame.reshape(-1), *eyes, turns, self._blur, self._noise, start)


_LONG, _SHORT, _DARKNESS = anatomy.EYE_LONG, anatomy.EYE_SHORT, anatomy.EYE_DARKNESS


@numba.njit(cache=True, fastmath=True, nogil=True)
def _paint(
    frame: NDArray[np.uint8],
    index: NDArray[np.intp],
    offsets: NDArray[np.complex128],
    right: NDArray[np.bool_],
    bare: Floats,
    turns: NDArray[np.complex128],
    blur: float,
    noise: NDArray[np.float32],
    start: int,
) -> None:
    for k in range(len(index)):
        z = offsets[k] * turns[int(right[k])]
        depth = (1.0 - math.sqrt((z.real / _LONG) ** 2 + (z.imag / _SHORT) ** 2)) * _SHORT
        mean = bare[k] * (1.0 - _DARKNESS / (1.0 + math.exp(-2.0 * depth / blur)))
        level = mean + math.sqrt(mean) * noise[(start + k) % len(noise)]
        frame[index[k]] = min(max(int(level + 0.5), 0), 255)
