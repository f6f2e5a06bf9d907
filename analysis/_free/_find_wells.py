"""Finds a plate or a dish, and its wells' size from the average of them all."""

import cmath
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from analysis._errors import InputError
from analysis._free._lattice import find_lattice
from analysis._free._plate import Plate
from analysis._free._settings import FishSettings
from analysis._free._tiles import TILE, Map, mean_tile, smoothed, tiles_of

_SIDE_PX = 720


def find_wells(pixels: Map, settings: FishSettings) -> Plate:
    """Raises InputError if there is no such plate in the picture."""
    shrink = max(1.0, max(pixels.shape) / _SIDE_PX)
    edges = _edges(pixels, shrink)
    if settings.layout and settings.wells_px:
        plate = _given(edges, settings, shrink, settings.layout, settings.wells_px)
    elif settings.layout == (1, 1):
        plate = _scaled(_dish(edges, settings), shrink)
    else:
        plate = _scaled(_found(edges, settings), shrink)
        plate = plate.along(settings.wells_px) if settings.wells_px else plate
    top, left = settings.first_place
    if top + plate.rows > 26:
        raise InputError(
            f"From {settings.first_well} the rows would pass Z. Check fish.first_well."
        )
    return replace(plate, first=(top, left)).with_moved(settings.moved_px)


def _found(edges: Map, settings: FishSettings) -> Plate:
    """Turned so that the first well is in its corner, and the rest follow as seen from above."""
    corner = settings.first_corner or ("top-right" if settings.mirrored else "top-left")
    down, along = (-1 if word in corner else 1 for word in ("bottom", "right"))
    sideways = (down != along) != settings.mirrored
    layouts = [settings.layout] if settings.layout else []
    wells = find_lattice(edges, layouts + [(c, r) for r, c in layouts if sideways])
    centres, pitches = (part[::down, ::along] for part in (wells.centres, wells.pitches))
    if sideways:
        centres, pitches = centres.T, pitches.T
    plate = replace(Plate.through(centres, pitches, settings.mirrored), partial=wells.partial)
    return _sized(plate, wells.tiles, settings)


def _given(
    edges: Map,
    settings: FishSettings,
    shrink: float,
    layout: tuple[int, int],
    line_px: tuple[float, ...],
) -> Plate:
    """The wells are bent as those that are found, if those are the same ones."""
    plate = Plate(*layout, 0, 0, 1, 0, 0.95, flipped=settings.mirrored).along(line_px)
    if layout == (1, 1):
        return replace(plate, square=settings.well_shape == "square")
    with suppress(InputError):
        found = _scaled(_found(edges, settings), shrink)
        near = abs(np.subtract(found.line_px, line_px)).max() < found.pitch_px / 3
        if near and (found.rows, found.columns) == layout:
            return found.along(line_px)
    small = _scaled(plate, 1 / shrink)
    step = cmath.rect(small.pitch_px, small.turn_rad)
    tiles = tiles_of(smoothed(edges, small.pitch_px), small.centres_px, step, 1j * step)
    return _sized(plate, tiles, settings)


def _scaled(plate: Plate, by: float) -> Plate:
    x_px, y_px = (float((v + 0.5) * by - 0.5) for v in (plate.x_px, plate.y_px))
    return replace(plate, x_px=x_px, y_px=y_px, pitch_px=plate.pitch_px * by)


def _edges(pixels: Map, shrink: float) -> Map:
    """The gradient of log light, capped so that a few strong edges do not rule."""
    small: Map = cv2.resize(pixels, None, None, 1 / shrink, 1 / shrink, cv2.INTER_AREA)
    light = cv2.GaussianBlur(np.log(small + np.float32(0.2 * small.mean() + 1)), (0, 0), 1)
    edges = cv2.magnitude(cv2.Sobel(light, -1, 1, 0), cv2.Sobel(light, -1, 0, 1))
    return np.asarray(np.minimum(edges / np.float32(np.percentile(edges, 95) + 1e-3), 1))


def _sized(plate: Plate, tiles: Map, settings: FishSettings) -> Plate:
    """The wall is the innermost strong edge, and the shape is the one that it follows best."""
    cell = mean_tile(tiles)
    y, x = abs(np.mgrid[:TILE, :TILE] - (TILE - 1) / 2)
    fits = []
    for square in {"round": [False], "square": [True], None: [False, True]}[settings.well_shape]:
        ring = (np.maximum(x, y) if square else np.hypot(x, y)).astype(int)
        rings = [cell[ring == r] for r in range(TILE // 2)]
        profile = np.array([np.percentile(values, 25) for values in rings])
        profile -= profile.min()
        wall = TILE // 4 + int(np.argmax(profile[TILE // 4 :] >= 0.7 * profile[TILE // 4 :].max()))
        while wall + 1 < len(profile) and profile[wall + 1] > profile[wall]:
            wall += 1
        fits.append((profile.max(), square, (2 * wall + 1) / TILE))
    _, square, fill = max(fits)
    return replace(plate, square=square, fill=fill)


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
