"""The compiled tracker. Importing this package compiles it, or loads it from numba's cache.

The tail is a ridge: a line that stands out from the ground on both of its sides, which the edge
of a grating's bar does not. `follow` walks down it from the base, one segment at a time. Then
`measure` finds its centre at a station every half segment, and `fit` bends a stiff curve
through those centres, trusting each as far as its contrast deserves.

Points are complex numbers, x + iy, so that multiplying by 1j turns a heading into its normal.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numba import njit, types

from analysis.tail._kernel._bands import find_bands
from analysis.tail._kernel._fit import fit
from analysis.tail._kernel._follow import MAX_REACH, follow
from analysis.tail._kernel._measure import confidence, measure, weigh
from analysis.tail._kernel._pixels import View
from analysis.tail._kernel._shared import EXPECTED, OPTIONS, Bytes, Floats, X, Y

_SETTLED = 0.45  # A fit that moves the path by more tail widths than this is measured again.
_IMAGE = types.Array(types.uint8, 2, "C", readonly=True)
_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]


def _build(checksum: int) -> Callable[..., tuple[float, float]]:
    """numba's cache notices changes to this file and to a closure, but to no other file. So the
    kernel closes over a checksum of them all."""

    @njit((_IMAGE, types.boolean, _VECTOR, _MATRIX, _VECTOR, _MATRIX), cache=True, **OPTIONS)
    def track(
        image: Bytes, wide: bool, pose: Floats, model: Floats, joints_rad: Floats, points_px: Floats
    ) -> tuple[float, float]:
        """Fills the joints and points, and returns the joints' sum and the confidence.

        `pose` is the base's x and y, the heading (rad), the length (px) and the polarity. `model`
        is (2·segments + 1, 8). Its WIDTH and EXPECTED are read, and the other columns filled.
        EXPECTED is the tail's usual HEIGHT above the ground in grey levels, or 0 if unknown.
        """
        _ = checksum
        base, heading = complex(pose[0], pose[1]), complex(math.cos(pose[2]), math.sin(pose[2]))
        shape = len(image), image.shape[1] // 2 if wide else image.shape[1]
        in_rows = abs(heading.real) > abs(heading.imag)
        bands = np.empty(max(shape[0], shape[1]))
        view = View(image, wide, pose[4], shape[0], shape[1], bands, 0, in_rows)
        first, count = find_bands(view, base, heading * pose[3], model[-4, EXPECTED])
        view = View(image, wide, pose[4], shape[0], shape[1], bands[:count], first, in_rows)
        work, band = np.empty((4, 2 * MAX_REACH + 9)), np.empty((len(model) + 3, 5))
        step_px = pose[3] / (len(model) - 1)
        path, normals = np.empty(len(model), np.complex128), np.empty(len(model), np.complex128)
        path[0] = base
        follow(view, heading, 2 * step_px, model, path, work)
        for _ in range(2):
            measure(view, path, normals, model, work)
            weigh(model, step_px)
            if fit(path, normals, step_px, model, band) < _SETTLED:
                break
        for j in range(len(model)):
            model[j, X], model[j, Y] = path[j].real, path[j].imag

        previous = heading
        angle_rad = 0.0
        for j in range(len(points_px)):
            points_px[j, 0], points_px[j, 1] = model[2 * j, X], model[2 * j, Y]
        for j in range(len(joints_rad)):
            segment = complex(
                points_px[j + 1, 0] - points_px[j, 0], points_px[j + 1, 1] - points_px[j, 1]
            )
            turn = segment * previous.conjugate()
            joints_rad[j] = math.atan2(turn.imag, turn.real)
            angle_rad += joints_rad[j]
            previous = segment
        return angle_rad, confidence(model, count > 0)

    return track


track = _build(
    zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
)
