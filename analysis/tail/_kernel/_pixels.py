"""Reads profiles from a frame, and nothing else of it."""

from typing import NamedTuple

import numpy as np

from analysis.tail._kernel._shared import (
    Bytes,
    Floats,
    inlined,
)


class View(NamedTuple):
    image: Bytes
    wide: bool  # Two bytes a pixel, low byte first. One compiled kernel then serves both depths.
    polarity: float
    rows: int
    columns: int
    bands: Floats  # Levels to take from the lines that the tail lies along; often empty.
    first_band: int
    in_rows: bool  # Whether those lines are rows or columns.


@inlined
def pixel(image: Bytes, wide: bool, row: int, column: int) -> int:
    y, x = np.uint64(row), np.uint64(column)  # Unsigned indices need no check for wrapping.
    if wide:
        return int(np.int64(image[y, x + x]) + 256 * np.int64(image[y, x + x + np.uint64(1)]))
    return int(np.int64(image[y, x]))


@inlined
def add_profile(
    view: View, centre: complex, step: complex, half: int, rough: bool, profile: Floats
) -> None:
    """Adds 2·half + 1 bilinear samples to `profile`, with the tail positive.

    Positions are in 65536ths of a pixel, as whole numbers make this loop twice as fast. A `rough`
    sample is faster again: it is the mean of two pixels, up to half a pixel out of place.
    """
    image, wide, bands = view.image, view.wide, view.bands
    start = centre - half * step
    x0, y0 = int(start.real * 65536), int(start.imag * 65536)
    dx, dy = int(step.real * 65536), int(step.imag * 65536)
    right, bottom = ((view.columns - 1) << 16) - 1, ((view.rows - 1) << 16) - 1
    scale = view.polarity / 65536**2
    for index in range(2 * half + 1):
        x, y = min(max(x0 + index * dx, 0), right), min(max(y0 + index * dy, 0), bottom)
        column, row, across, down = x >> 16, y >> 16, x & 65535, y & 65535
        upper = pixel(image, wide, row, column)
        if rough:
            both = upper + pixel(image, wide, row + 1, column + 1)
            profile[np.uint64(index)] += 0.5 * view.polarity * both
            continue
        lower = pixel(image, wide, row + 1, column)
        upper = (upper << 16) + across * (pixel(image, wide, row, column + 1) - upper)
        lower = (lower << 16) + across * (pixel(image, wide, row + 1, column + 1) - lower)
        profile[np.uint64(index)] += scale * ((upper << 16) + down * (lower - upper))
    if len(bands):
        line, stride = (y0, dy) if view.in_rows else (x0, dx)
        line -= view.first_band << 16
        for index in range(2 * half + 1):
            at = min(max(line + index * stride, 0), ((len(bands) - 1) << 16) - 1)
            k, part = at >> 16, (at & 65535) / 65536
            profile[index] -= view.polarity * (bands[k] + part * (bands[k + 1] - bands[k]))
