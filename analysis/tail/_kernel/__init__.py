"""The compiled tracker. Importing this package compiles it, or loads it from numba's cache.

The tail is a ridge: a line that stands out from the ground on both of its sides, which the edge
of a grating's bar does not. `follow` walks down it from the base, one segment at a time. Then
`measure` finds its centre at a station every half segment, and `fit` bends a stiff curve
through those centres, trusting each as far as its contrast deserves. `trace` puts
those together, and can remember the frames before.

Points are complex numbers, x + iy, so that multiplying by 1j turns a heading into its normal.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof
from numpy.typing import ArrayLike

from analysis.tail._kernel._bands import find_bands
from analysis.tail._kernel._follow import FOLLOW_SCRATCH
from analysis.tail._kernel._head import compare_head
from analysis.tail._kernel._hold import MEMORY_COLUMNS
from analysis.tail._kernel._measure import MEASURE_SCRATCH
from analysis.tail._kernel._pixels import View
from analysis.tail._kernel._shared import (
    COLUMNS,
    CONTRAST,
    EXPECTED,
    HEIGHT,
    NOISE,
    OPTIONS,
    WIDTH,
    Bytes,
    Floats,
    Points,
    Singles,
)
from analysis.tail._kernel._trace import INTRUDED, NEVER_S, STATE_SIZE, trace

__all__ = ["HEIGHT", "INTRUDED", "NOISE", "Workspace", "compare", "track", "workspace"]

_MAX_BANDS = 8192


class Workspace(NamedTuple):
    """The kernel's last arguments: one tail, and all the memory needed to track it."""

    base: complex
    reach: complex  # From the base to the resting tip.
    polarity: float
    least_confidence: float  # Of a shape that is worth remembering.
    model: Floats  # (stations, COLUMNS). WIDTH and CONTRAST are read, and the others filled.
    paths: Points  # (3, stations): the tail every half segment, scratch, and the tail as held.
    joints_rad: Floats  # Filled.
    points_px: Floats  # Filled: x and y of every other station.
    profiles: Singles
    equations: Floats
    bands: Floats
    memory: Floats
    state: Floats


def workspace(
    base: complex,
    reach: complex,
    polarity: int,
    widths_px: ArrayLike,
    contrasts: ArrayLike = 0.0,
    remember_from: float | None = None,
) -> Workspace:
    """There is an odd number of widths. `contrasts` are in grey levels, or 0 if unknown.

    Shapes with a confidence of `remember_from` are remembered. With None, each frame stands alone.
    """
    stations = np.size(widths_px)
    model = np.zeros((stations, COLUMNS))
    model[:, WIDTH], model[:, CONTRAST] = widths_px, contrasts
    return Workspace(
        complex(base),
        complex(reach),
        float(polarity),
        float(remember_from or 0),
        model,
        paths=np.zeros((3, stations), np.complex128),
        joints_rad=np.empty(stations // 2),
        points_px=np.empty((stations // 2 + 1, 2)),
        profiles=np.zeros(max(FOLLOW_SCRATCH, MEASURE_SCRATCH), np.float32),
        equations=np.empty((stations + 3, 5)),
        bands=np.empty(min(int(2 * abs(reach)), _MAX_BANDS)),
        memory=np.zeros((stations, MEMORY_COLUMNS)),
        state=np.full(0 if remember_from is None else STATE_SIZE, NEVER_S),
    )


def _build(checksum: int) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Compiles the kernels, or loads them.

    numba's cache notices changes to this file and to a closure, but not to other files. So each
    kernel closes over a checksum of them all.
    """

    def track(
        image: Bytes,
        wide: bool,
        time_s: float,
        light: float,
        base: complex,
        reach: complex,
        polarity: float,
        least_confidence: float,
        model: Floats,
        paths: Points,
        joints_rad: Floats,
        points_px: Floats,
        profiles: Singles,
        equations: Floats,
        bands: Floats,
        memory: Floats,
        state: Floats,
    ) -> tuple[float, float, int, float]:
        _ = checksum
        for j in range(len(model)):
            model[j, EXPECTED] = light * model[j, CONTRAST]
        rows, columns = len(image), image.shape[1] // 2 if wide else image.shape[1]
        in_rows = abs(reach.real) > abs(reach.imag)
        view = View(image, wide, polarity, rows, columns, bands, 0, in_rows)
        first, count = find_bands(view, base, reach, model[-4, EXPECTED])
        view = View(image, wide, polarity, rows, columns, bands[:count], first, in_rows)
        angle_rad, confidence, verdict = trace(
            view, base, reach, time_s, light, least_confidence,
            model, paths, joints_rad, profiles, equations, memory, state,
        )  # fmt: skip
        for j in range(len(points_px)):
            points_px[j, 0], points_px[j, 1] = paths[0, 2 * j].real, paths[0, 2 * j].imag
        sharpest_rad = 0.0
        for j in range(len(joints_rad)):
            sharpest_rad = max(sharpest_rad, abs(joints_rad[j]))
        return angle_rad, confidence, verdict, sharpest_rad

    def compare(
        image: Bytes, wide: bool, centre: complex, step: complex, filters: Singles
    ) -> tuple[float, float, float, complex, float]:
        _ = checksum
        return compare_head(image, wide, centre, step, filters)

    def entry(kernel: Callable[..., Any], *arguments: Any) -> Any:
        """The entry point itself saves the dispatcher's check of every argument on every frame."""
        frame = np.empty((2, 2), np.uint8), False
        return njit(cache=True, **OPTIONS)(kernel).compile(tuple(map(typeof, frame + arguments)))

    return (
        entry(track, 0.0, 1.0, *workspace(0j, 9j, 1, np.ones(3))),
        entry(compare, 0j, 1j, np.empty(1, np.float32)),
    )


_SOURCES = [
    *sorted(Path(__file__).parent.glob("*.py")),
    Path(__file__).parents[1] / "_head_grid.py",
]
# track(*as_bytes(frame), time_s, light, *workspace) returns what `trace` does, and the sharpest
# joint. compare(*as_bytes(frame), ...) is `compare_head`. Neither checks a type.
track, compare = _build(zlib.crc32(b"".join(map(Path.read_bytes, _SOURCES))))
