"""Reads profiles from a frame, and nothing else of it."""

from typing import NamedTuple

import numpy as np

from analysis.tail._kernel._lanes import LANES, Lanes, counting, load, sample, store
from analysis.tail._kernel._shared import (
    Bytes,
    Floats,
    Singles,
    compiled,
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
def levels(view: View, x: Lanes, y: Lanes, spare: Singles) -> Lanes:
    """Bilinear samples, less any band, with the tail positive. Spoils the start of `spare`."""
    found = sample(view.image, view.wide, x, y)
    if len(view.bands):
        store(spare, 0, y if view.in_rows else x)
        _band_levels(view.bands, view.first_band, spare)
        found -= load(spare, 0)
    return found * view.polarity


@compiled
def _band_levels(bands: Floats, first: int, places: Singles) -> None:
    for lane in range(LANES):
        at = min(max(places[lane] - first, 0.0), len(bands) - 1.001)
        k = int(at)
        places[lane] = bands[k] + (at - k) * (bands[k + 1] - bands[k])


@inlined
def line_of(view: View, start: complex, step: complex, spare: Singles) -> Lanes:
    """`levels` at evenly spaced points."""
    x, y = start.real + counting() * step.real, start.imag + counting() * step.imag
    return levels(view, x, y, spare)
