"""Finds a plate's rows and columns: of the ways in which the picture recurs, the one with wells."""

import cmath
import functools
import math
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis._free._plate import Plate
from analysis._free._settings import MOST_COLUMNS

Map = NDArray[Any]

TILE = 64
_MOST_STEPS = 10
_LEAST_WALL = 0.08  # By how much more edge a wall has than the floor. An edge is at most 1.
_REMEDY = "Give their rows and columns, and the first and last centres as fish.wells_px."


class _Reading(NamedTuple):
    worth: float  # The length of wall that it explains, times how plain that wall is.
    step: complex
    centres: Map
    votes: Map  # For each centre: above 0 if a well is there.


def find_lattice(edges: Map, layout: tuple[int, int] | None) -> Plate:
    """The wells' size and shape are not yet set. Raises InputError if there is no such plate."""
    readings = [reading for step in _steps(edges) if (reading := _read(edges, step))]
    if not readings:
        raise InputError(f"No wells were found: no walled shape in the picture repeats. {_REMEDY}")
    best = max(readings, key=lambda reading: reading.worth)
    total, top, left, rows, columns = _block(best.votes, layout)
    if layout and total <= 0.2 * layout[0] * layout[1]:
        rows, columns = _block(best.votes, None)[3:]
        raise InputError(
            f"The picture seems to show {rows}x{columns} wells, not {layout[0]}x{layout[1]}. "
            + _REMEDY
        )
    first = best.centres[top, left]
    return Plate(rows, columns, first.real, first.imag, *cmath.polar(best.step), 0.8)


def tiles_of(edges: Map, centres: Any, step: complex) -> Map:
    """The square round each centre, upright. It is NaN beyond the picture."""
    axis = (np.arange(TILE) - (TILE - 1) / 2) / TILE
    points = (np.ravel(centres)[:, None, None] + step * (axis + 1j * axis[:, None])).ravel()
    smooth = cv2.GaussianBlur(edges, (0, 0), max(0.5, 0.5 * abs(step) / TILE))
    x, y = (part.astype(np.float32).reshape(-1, TILE**2) for part in (points.real, points.imag))
    tiles = cv2.remap(smooth, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    tiles[(x < 0) | (y < 0) | (x > edges.shape[1] - 1) | (y > edges.shape[0] - 1)] = np.nan
    return tiles.reshape(-1, TILE, TILE)


def mean_tile(tiles: Map) -> Map:
    return np.asarray(np.nansum(tiles, 0) / np.maximum(np.isfinite(tiles).sum(0), 1), np.float32)


def _steps(edges: Map) -> list[complex]:
    """Shifts under which the picture recurs. One leads from a well to the next in its row."""
    height, width = edges.shape
    detail = cv2.GaussianBlur(edges, (0, 0), 2) - cv2.GaussianBlur(edges, (0, 0), 16)
    size = 2 * max(height, width)
    power = np.fft.irfft2(abs(np.fft.rfft2(detail, (size, size))) ** 2)
    y, x = np.ogrid[-size // 2 : size // 2, -size // 2 : size // 2]
    overlap = np.maximum(1 - abs(y) / height, 0) * np.maximum(1 - abs(x) / width, 0)
    alike = np.fft.fftshift(power) / (power[0, 0] + 1e-9) / np.maximum(overlap, 0.4)
    # A lattice recurs at right angles too, unless only one row is in view.
    turned = np.roll(np.rot90(alike), 1, axis=0)
    both = np.where(abs(x) < 0.7 * min(height, width), np.minimum(alike, turned), 0.5 * alike)
    steps: list[complex] = []
    for fit in (both, alike):
        peaks = (fit >= cv2.dilate(fit, np.ones((9, 9)))) & (x >= 16) & (abs(y) <= x)
        peaks &= x < 0.6 * width
        rows, columns = np.nonzero(peaks & (fit > max(0.12, 0.5 * fit[peaks].max(initial=0))))
        found = columns - size // 2 + 1j * (rows - size // 2)
        # Multiples of the step fit as well as the step itself.
        order = np.argsort(-fit[rows, columns] / np.sqrt(abs(found)))
        steps += found[order[: _MOST_STEPS // 2]].tolist()
    return [_refined(alike, step, width) for step in dict.fromkeys(steps)]


def _refined(alike: Map, step: complex, width: int) -> complex:
    size = len(alike)
    for times in (1, 2, 4):  # A peak further out gives the step more exactly.
        if times == 1 or abs(times * step) < 0.55 * width:
            j, i = round(times * step.real) + size // 2, round(times * step.imag) + size // 2
            near = np.maximum(alike[i - 3 : i + 4, j - 3 : j + 4], 0) ** 8
            moments = cv2.moments(near / (near.max() + 1e-30) + 1e-9)
            off = complex(moments["m10"], moments["m01"]) / moments["m00"] - (3 + 3j)
            step = (complex(j, i) - size // 2 * (1 + 1j) + off) / times
    return step


@functools.cache
def _walls() -> tuple[Map, Map]:
    """Radii, and for each a filter for each quarter of a wall, less the floor within it.

    They are centred on a tile's corner. Round walls come first, then square ones.
    """
    x = np.fft.fftfreq(TILE, 1 / TILE)
    y, radii, filters = x[:, None], np.arange(TILE // 4, TILE // 2), []
    quarter = np.round(np.arctan2(y, x) / (np.pi / 2)) % 4
    for out in (np.hypot(x, y), np.maximum(abs(x), abs(y))):
        for radius in radii:
            parts = abs(out - radius) < 1, abs(out - radius + 4) < 1.5, out < radius - 3
            for side in range(4):
                wall, foot, floor = (p / p.sum() for p in (m & (quarter == side) for m in parts))
                filters.append(wall - (foot + floor) / 2)
    return np.tile(radii, 2), np.fft.rfft2(np.reshape(filters, (-1, 4, TILE, TILE))).conj()


def _read(edges: Map, step: complex) -> _Reading | None:
    """The wells, if they are this step apart."""
    height, width = edges.shape
    reach = math.ceil(0.6 * max(height, width) / abs(step))
    places = np.arange(-reach, reach + 1)
    centres = complex(width, height) / 2 + step * (places + 1j * places[:, None])
    radii, filters = _walls()
    cell = np.fft.rfft2(mean_tile(tiles_of(edges, centres, step)))
    sides = np.fft.irfft2(cell * filters)
    closed = sides.min(axis=1) + sides.mean(axis=1)
    wall, y, x = np.unravel_index(closed.argmax(), closed.shape)
    centres = centres + step * (complex(x, y) - (TILE - 1) / 2 * (1 + 1j)) / TILE
    tiles = tiles_of(edges, centres, step)
    seen = np.isfinite(tiles).mean(axis=(1, 2)) > 0.7
    if seen.sum() < 2:
        return None
    usual, alike = mean_tile(tiles[seen]), np.zeros(len(tiles))
    smooth = cv2.GaussianBlur(usual - usual.mean(), (0, 0), 1.5)
    for n in np.flatnonzero(seen):
        alike[n] = np.nanmean((tiles[n] - np.nanmean(tiles[n])) * smooth) / (smooth.var() + 1e-9)
    votes = np.minimum(alike / max(float(np.percentile(alike[seen], 85)), 1e-9), 1) - 0.45
    votes = np.where(seen, votes, -1.0).reshape(centres.shape)
    total, top, left, rows, columns = _block(votes, None)
    if rows * columns < 2:
        return None
    wells = tiles.reshape(*centres.shape, TILE, TILE)[top : top + rows, left : left + columns]
    cell = np.fft.rfft2(np.fft.ifftshift(mean_tile(wells.reshape(-1, TILE, TILE))))
    plain = np.fft.irfft2(cell * filters[wall]).min(axis=0)[np.ix_([-1, 0], [-1, 0])].max()
    if plain < _LEAST_WALL:
        return None
    return _Reading(float(total * plain * radii[wall] * abs(step)), step, centres, votes)


def _block(votes: Map, layout: tuple[int, int] | None) -> tuple[float, int, int, int, int]:
    """The votes, top, left, rows and columns of the rectangle with the most votes."""
    sums, sides = cv2.integral(votes), range(1, min(len(votes), MOST_COLUMNS) + 1)
    best = (0.0, 0, 0, 0, 0)
    for r, c in ((r, c) for r in sides for c in sides if layout in (None, (r, c))):
        totals = sums[r:, c:] - sums[:-r, c:] - sums[r:, :-c] + sums[:-r, :-c]
        top, left = map(int, np.unravel_index(totals.argmax(), totals.shape))
        best = max(best, (float(totals.max()), top, left, r, c))
    return best
