"""Finds a plate by its repetition, and its wells' size from the average of them all."""

import cmath
import math
from dataclasses import replace
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis._free._plate import Plate
from analysis._free._settings import MOST_COLUMNS, FishSettings

Map = NDArray[Any]

_SIDE_PX = 720
_TILE = 64
_REMEDY = "Give their rows and columns, and the first and last centres as fish.wells_px."


def find_wells(pixels: Map, settings: FishSettings) -> Plate:
    """Raises InputError if there is no such plate in the picture."""
    shrink = max(1.0, max(pixels.shape) / _SIDE_PX)
    edges, layout = _edges(pixels, shrink), settings.layout
    if layout and settings.wells_px:
        plate = Plate(*layout, 0, 0, 1, 0, 0.95, flipped=settings.mirrored)
        plate = plate.along(settings.wells_px)
        if layout == (1, 1):
            return replace(plate, square=settings.well_shape == "square")
        return _sized(_scaled(plate, 1 / shrink), edges, settings, shrink)
    if layout == (1, 1):
        return _scaled(_dish(edges, settings), shrink)
    plate = _lattice(edges, layout)
    if settings.mirrored:
        last = plate.centres_px[plate.columns - 1]
        turned = plate.turn_rad + math.pi
        plate = replace(plate, x_px=last.real, y_px=last.imag, turn_rad=turned, flipped=True)
    plate = _sized(plate, edges, settings, shrink)
    return plate.along(settings.wells_px) if settings.wells_px else plate


def _scaled(plate: Plate, by: float) -> Plate:
    x_px, y_px = (float((v + 0.5) * by - 0.5) for v in (plate.x_px, plate.y_px))
    return replace(plate, x_px=x_px, y_px=y_px, pitch_px=plate.pitch_px * by)


def _edges(pixels: Map, shrink: float) -> Map:
    """The gradient of log light, capped so that a few strong edges do not rule."""
    small: Map = cv2.resize(pixels, None, None, 1 / shrink, 1 / shrink, cv2.INTER_AREA)
    light = cv2.GaussianBlur(np.log(small + np.float32(0.2 * small.mean() + 1)), (0, 0), 1)
    edges = cv2.magnitude(cv2.Sobel(light, -1, 1, 0), cv2.Sobel(light, -1, 0, 1))
    return np.asarray(np.minimum(edges / np.float32(np.percentile(edges, 95) + 1e-3), 1))


def _step(edges: Map) -> complex:
    """From a well to the next in its row: the shortest shift under which the picture recurs."""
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
    peaks = (both >= cv2.dilate(both, np.ones((9, 9)))) & (x >= 16) & (abs(y) <= x)
    rows, columns = np.nonzero(peaks & (both > max(0.12, 0.6 * both[peaks].max(initial=0))))
    if not len(rows):
        raise InputError(f"No wells were found: nothing in the picture repeats. {_REMEDY}")
    steps = columns - size // 2 + 1j * (rows - size // 2)
    step = complex(steps[np.argmin(abs(steps))])
    for times in (1, 2, 4):  # A peak further out gives the step more exactly.
        if times == 1 or abs(times * step) < 0.55 * width:
            j, i = round(times * step.real) + size // 2, round(times * step.imag) + size // 2
            near = np.maximum(alike[i - 3 : i + 4, j - 3 : j + 4], 0) ** 8
            moments = cv2.moments(near / (near.max() + 1e-30) + 1e-9)
            off = complex(moments["m10"], moments["m01"]) / moments["m00"] - (3 + 3j)
            step = (complex(j, i) - size // 2 * (1 + 1j) + off) / times
    return step


def _tiles(edges: Map, centres: Any, step: complex) -> Map:
    """The square round each centre, upright. It is NaN beyond the picture."""
    axis = (np.arange(_TILE) - (_TILE - 1) / 2) / _TILE
    points = (np.ravel(centres)[:, None, None] + step * (axis + 1j * axis[:, None])).ravel()
    smooth = cv2.GaussianBlur(edges, (0, 0), max(0.5, 0.5 * abs(step) / _TILE))
    x, y = (part.astype(np.float32).reshape(-1, _TILE**2) for part in (points.real, points.imag))
    tiles = cv2.remap(smooth, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    tiles[(x < 0) | (y < 0) | (x > edges.shape[1] - 1) | (y > edges.shape[0] - 1)] = np.nan
    return tiles.reshape(-1, _TILE, _TILE)


def _mean(tiles: Map) -> Map:
    return np.asarray(np.nansum(tiles, 0) / np.maximum(np.isfinite(tiles).sum(0), 1), np.float32)


def _lattice(edges: Map, layout: tuple[int, int] | None) -> Plate:
    step, (height, width) = _step(edges), edges.shape
    reach = math.ceil(0.6 * max(height, width) / abs(step))
    places = np.arange(-reach, reach + 1)
    centres = complex(width, height) / 2 + step * (places + 1j * places[:, None])
    cell = _mean(_tiles(edges, centres, step))
    # The picture is symmetric about four points of a cell. The well's has the emptiest disc.
    spectrum = np.fft.fft2(cell - cell.mean())
    twice = np.unravel_index(np.fft.ifft2(spectrum**2).real.argmax(), cell.shape)
    y, x = np.ogrid[:_TILE, :_TILE]

    def clutter(centre: complex) -> float:
        dx, dy = ((d + _TILE / 2) % _TILE - _TILE / 2 for d in (x - centre.real, y - centre.imag))
        return float(cell[np.hypot(dx, dy) < 0.3 * _TILE].mean())

    halves = (complex(twice[1], twice[0]) / 2 + _TILE / 2 * k for k in (0, 1, 1j, 1 + 1j))
    centres = centres + step * (min(halves, key=clutter) - (_TILE - 1) / 2 * (1 + 1j)) / _TILE
    tiles = _tiles(edges, centres, step)
    seen = np.isfinite(tiles).mean(axis=(1, 2)) > 0.7
    if seen.sum() < 2:
        raise InputError(f"No wells were found: under two are in full view. {_REMEDY}")
    usual, alike = _mean(tiles[seen]), np.zeros(len(tiles))
    usual = cv2.GaussianBlur(usual - usual.mean(), (0, 0), 1.5)
    for n in np.flatnonzero(seen):
        alike[n] = np.nanmean((tiles[n] - np.nanmean(tiles[n])) * usual) / (usual.var() + 1e-9)
    votes = np.where(seen, np.minimum(alike / np.percentile(alike[seen], 85), 1) - 0.45, -1.0)
    top, left, rows, columns = _block(votes.reshape(centres.shape), layout)
    first = centres[top, left]
    return Plate(rows, columns, first.real, first.imag, *cmath.polar(step), 0.8)


def _block(votes: Map, layout: tuple[int, int] | None) -> tuple[int, int, int, int]:
    """The top, left, rows and columns of the rectangle with the most votes."""
    sums, sides = cv2.integral(votes), range(1, min(len(votes), MOST_COLUMNS) + 1)
    best = (0.0, 0, 0, 0, 0)
    for r, c in ((r, c) for r in sides for c in sides):
        totals = sums[r:, c:] - sums[:-r, c:] - sums[r:, :-c] + sums[:-r, :-c]
        top, left = map(int, np.unravel_index(totals.argmax(), totals.shape))
        if (r, c) == layout and totals.max() > 0.2 * r * c:
            return top, left, r, c
        best = max(best, (float(totals.max()), top, left, r, c))
    if layout or best[3] * best[4] < 2:
        asked = "{}x{}".format(*layout) if layout else "a plate"
        raise InputError(
            f"The picture seems to show {best[3]}x{best[4]} wells, not {asked}. {_REMEDY}"
        )
    return best[1:]


def _sized(plate: Plate, edges: Map, settings: FishSettings, shrink: float) -> Plate:
    """The wall is the innermost strong edge, and the shape is the one that it follows best."""
    cell = _mean(_tiles(edges, plate.centres_px, cmath.rect(plate.pitch_px, plate.turn_rad)))
    y, x = abs(np.mgrid[:_TILE, :_TILE] - (_TILE - 1) / 2)
    fits = []
    for square in {"round": [False], "square": [True], None: [False, True]}[settings.well_shape]:
        ring = (np.maximum(x, y) if square else np.hypot(x, y)).astype(int)
        rings = [cell[ring == r] for r in range(_TILE // 2)]
        profile = np.array([np.percentile(values, 25) for values in rings])
        profile -= profile.min()
        wall = _TILE // 4 + int(
            np.argmax(profile[_TILE // 4 :] >= 0.7 * profile[_TILE // 4 :].max())
        )
        while wall + 1 < len(profile) and profile[wall + 1] > profile[wall]:
            wall += 1
        fits.append((profile.max(), square, (2 * wall + 1) / _TILE))
    _, square, fill = max(fits)
    return _scaled(replace(plate, square=square, fill=fill), shrink)


def _dish(edges: Map, settings: FishSettings) -> Plate:
    """The circle, centred near the middle, that lies most wholly on an edge."""
    height, width = edges.shape
    side, smooth = min(height, width), cv2.GaussianBlur(edges, (0, 0), 1.5)
    radii = np.arange(0.25 * side, 0.56 * side)
    rings = radii[:, None] * np.exp(2j * np.pi * np.arange(48) / 48)

    def best_ring(centre: complex) -> tuple[float, float]:
        points = (centre + rings).astype(np.complex64)
        on = cv2.remap(smooth, points.real.copy(), points.imag.copy(), cv2.INTER_LINEAR).mean(1)
        return float(on.max() - np.median(on)), float(radii[on.argmax()])

    centre = complex(width, height) / 2
    for spacing, count in ((side / 60, 12), (side / 240, 4)):
        grid = spacing * np.arange(-count, count + 1)
        centre = max((centre + grid + 1j * grid[:, None]).ravel(), key=best_ring)
    sharpness, radius = best_ring(centre)
    if sharpness < 0.25 or settings.well_shape == "square":
        raise InputError(
            "No round dish was found. Give the ends of a line across it, through its centre, as "
            "fish.wells_px, or leave the wells out."
        )
    return Plate(1, 1, centre.real, centre.imag, 2 * radius / 0.9, 0.0, 0.9)
