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
from typing import NamedTuple

import numpy as np
from numba import njit, typeof
from numpy.typing import ArrayLike

from analysis.tail._kernel._bands import find_bands
from analysis.tail._kernel._fit import fit
from analysis.tail._kernel._follow import MAX_REACH, follow
from analysis.tail._kernel._measure import confidence, measure, weigh
from analysis.tail._kernel._pixels import View
from analysis.tail._kernel._shared import (
    COLUMNS,
    EXPECTED,
    HEIGHT,
    NOISE,
    OPTIONS,
    WIDTH,
    Bytes,
    Floats,
    Points,
    length,
    unit,
)

_SETTLED = 0.45  # A fit that moves the path by more tail widths than this is measured again.
_MAX_BANDS = 8192


class Workspace(NamedTuple):
    """The kernel's arguments after the frame: one tail, and all the memory needed to track it."""

    base: complex
    reach: complex  # From the base to the resting tip.
    polarity: float
    model: Floats  # (stations, COLUMNS). WIDTH and EXPECTED are read, and the others filled.
    path: Points  # Filled: the stations, one every half segment.
    joints_rad: Floats  # Filled.
    points_px: Floats  # Filled: x and y of every other station.
    normals: Points
    profiles: Floats
    equations: Floats
    bands: Floats


def workspace(
    base: complex, reach: complex, polarity: int, widths_px: ArrayLike, contrasts: ArrayLike = 0.0
) -> Workspace:
    """There is an odd number of widths. `contrasts` are in grey levels, or 0 if unknown."""
    stations = np.size(widths_px)
    model = np.zeros((stations, COLUMNS))
    model[:, WIDTH], model[:, EXPECTED] = widths_px, contrasts
    return Workspace(
        complex(base),
        complex(reach),
        float(polarity),
        model,
        path=np.empty(stations, np.complex128),
        joints_rad=np.empty(stations // 2),
        points_px=np.empty((stations // 2 + 1, 2)),
        normals=np.empty(stations, np.complex128),
        profiles=np.empty((4, 2 * MAX_REACH + 9)),
        equations=np.empty((stations + 3, 5)),
        bands=np.empty(min(int(2 * abs(reach)), _MAX_BANDS)),
    )


def _build(checksum: int) -> Callable[..., tuple[float, float]]:
    """Compiles the kernel, or loads it.

    numba's cache notices changes to this file and to a closure, but not to other files. So the
    kernel closes over a checksum of them all.
    """

    def track(
        image: Bytes,
        wide: bool,
        base: complex,
        reach: complex,
        polarity: float,
        model: Floats,
        path: Points,
        joints_rad: Floats,
        points_px: Floats,
        normals: Points,
        profiles: Floats,
        equations: Floats,
        bands: Floats,
    ) -> tuple[float, float]:
        _ = checksum
        rows, columns = len(image), image.shape[1] // 2 if wide else image.shape[1]
        in_rows = abs(reach.real) > abs(reach.imag)
        view = View(image, wide, polarity, rows, columns, bands, 0, in_rows)
        first, count = find_bands(view, base, reach, model[-4, EXPECTED])
        view = View(image, wide, polarity, rows, columns, bands[:count], first, in_rows)
        step_px = length(reach) / (len(model) - 1)
        path[0] = base
        follow(view, unit(reach), 2 * step_px, model, path, profiles)
        for _ in range(2):
            measure(view, path, normals, model, profiles)
            weigh(model, step_px)
            if fit(path, normals, step_px, model, equations) < _SETTLED:
                break

        previous, angle_rad = reach, 0.0
        for j in range(len(points_px)):
            points_px[j, 0], points_px[j, 1] = path[2 * j].real, path[2 * j].imag
        for j in range(len(joints_rad)):
            segment = path[2 * j + 2] - path[2 * j]
            turn = segment * previous.conjugate()
            # Single precision is ample, and far quicker.
            joints_rad[j] = math.atan2(np.float32(turn.imag), np.float32(turn.real))
            angle_rad += joints_rad[j]
            previous = segment
        return angle_rad, confidence(model, count > 0)

    arguments = np.empty((2, 2), np.uint8), False, *workspace(0j, 9j, 1, np.ones(3))
    # The entry point itself saves the dispatcher's check of every argument on every frame.
    entry: Callable[..., tuple[float, float]]
    entry = njit(cache=True, **OPTIONS)(track).compile(tuple(map(typeof, arguments)))
    return entry


_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
# track(*as_bytes(frame), *workspace) returns the joints' sum and the confidence. It checks no type.
track = _build(zlib.crc32(b"".join(map(Path.read_bytes, _SOURCES))))
