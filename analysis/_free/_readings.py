"""The ways in which a picture recurs, each read as a lattice of wells."""

import functools
import math
from typing import NamedTuple

import cv2
import numpy as np

from analysis._free._settings import MOST_COLUMNS
from analysis._free._tiles import TILE, Lattice, Map, in_view, likeness, mean_tile, shifts, smoothed

LEAST_IN_VIEW = 0.7
EVEN = 0.5  # A place that is this like a well, of 1, counts neither for nor against.
_MOST_STEPS = 10
_LEAST_WALL = 0.08  # By how much more edge a wall has than the floor. An edge is at most 1.


class Reading(NamedTuple):
    worth: float  # The length of wall that it explains, times how plain that wall is.
    lattice: Lattice
    places: Map
    alike: Map  # For each place: about 1 if a well is there, and 0 if none is.
    seen: Map  # The share of each that is in the picture.


def readings_of(edges: Map, detail: Map) -> list[Reading]:
    """`detail` is the edges less their surroundings."""
    return [r for step in _steps(detail) if (r := _read(edges, step, _anchor(detail, step)))]


def votes_of(alike: Map, seen: Map) -> Map:
    return np.where(seen > LEAST_IN_VIEW, alike - EVEN, np.where(seen > 0.3, -EVEN, -2.0))


def _steps(detail: Map) -> list[complex]:
    """Shifts under which the picture recurs. One leads from a well to the next in its row."""
    height, width = detail.shape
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
    return list(dict.fromkeys(steps))


def _anchor(detail: Map, step: complex) -> complex:
    """A place near the middle round which the picture recurs with this step."""
    height, width = detail.shape
    recurs = np.zeros((2, height // 8, width // 8), np.float32)
    for total, way in zip(recurs, (step / 2, 0.5j * step), strict=True):
        moves = [np.array([[1, 0, z.real], [0, 1, z.imag]]) for z in (way, -way)]
        one, other = (cv2.warpAffine(detail, move, (width, height)) for move in moves)
        small = cv2.resize(one * other, total.shape[::-1], interpolation=cv2.INTER_AREA)
        total += cv2.GaussianBlur(small, (0, 0), abs(step) / 8, borderType=cv2.BORDER_CONSTANT)
    y, x = 8 * np.indices(recurs[0].shape) + 4
    central = 1 - ((x - width / 2) ** 2 + (y - height / 2) ** 2) / max(height, width) ** 2
    best = ((recurs.sum(axis=0) + 4 * recurs.min(axis=0)) * central).argmax()
    return complex(x.flat[best], y.flat[best])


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


def _read(edges: Map, step: complex, anchor: complex) -> Reading | None:
    """The wells, if they are about this step apart near `anchor`."""
    edges, side = smoothed(edges, abs(step)), max(edges.shape) / abs(step)
    lattice, (radii, filters) = Lattice(anchor, step, side / 2), _walls()
    line = np.arange(-(reach := min(math.ceil(side) + 2, MOST_COLUMNS)), reach + 1)
    places = line + 1j * line[:, None]
    rings = np.maximum(abs(places.real), abs(places.imag))
    cell = np.fft.rfft2(mean_tile(lattice.tiles(edges, places[rings <= 1])))
    sides = np.fft.irfft2(cell * filters)
    closed = sides.min(axis=1) + sides.mean(axis=1)
    wall, y, x = np.unravel_index(closed.argmax(), closed.shape)
    if sides[wall, :, y, x].min() < _LEAST_WALL / 3:
        return None
    origin = anchor + step * (complex(x, y) - (TILE - 1) / 2 * (1 + 1j)) / TILE
    lattice, wells = _grown(edges, lattice._replace(origin=origin), places, rings)
    if wells.sum() < 2:
        return None
    near = cv2.dilate(wells.astype(np.uint8), np.ones((5, 5))).astype(bool) & (rings < reach)
    tiles = lattice.tiles(edges, places[near])
    alike, seen = np.zeros((2, *places.shape))
    measures = likeness(tiles, mean_tile(tiles[wells[near]]))
    shares = [np.clip(m / max(np.percentile(m[wells[near]], 75), 1e-9), 0, 1) for m in measures]
    alike[near], seen[near] = np.sqrt(shares[0] * shares[1]), in_view(tiles)
    total, block = best_block(votes_of(alike, seen))
    if places[block].size < 2:
        return None
    usual = mean_tile(lattice.tiles(edges, places[block]))
    sides = np.fft.irfft2(np.fft.rfft2(np.fft.ifftshift(usual)) * filters)
    nudges = np.arange(-TILE // 8, TILE // 8)
    sides = sides[..., nudges[:, None], nudges]
    closed = sides.min(axis=1) + sides.mean(axis=1)
    wall, y, x = np.unravel_index(closed.argmax(), closed.shape)
    if (plain := sides[wall, :, y, x].min()) < _LEAST_WALL:
        return None
    offs = nudges + 1j * nudges[:, None] + (0.5 + 0.5j)
    weights = np.maximum(closed[wall] - 0.8 * closed.max(), 0) * (abs(offs - offs[y, x]) < 3)
    off = np.average(offs, weights=weights)
    lattice = lattice.fitted(places[block].ravel(), lattice.at(places[block].ravel() + off / TILE))
    return Reading(float(total * plain * radii[wall] * abs(step)), lattice, places, alike, seen)


def _grown(edges: Map, lattice: Lattice, places: Map, rings: Map) -> tuple[Lattice, Map]:
    """Finds wells ring by ring, bending the lattice to those so far. Says which places have one."""
    wells, points, fits = np.zeros(places.shape, bool), places.copy(), np.zeros(places.shape)
    usual = mean_tile(lattice.tiles(edges, places[rings <= 1]))

    def settle(tried: Map) -> None:
        nonlocal lattice, wells
        tiles = lattice.tiles(edges, places[tried])
        off, fit = shifts(tiles, usual)
        points[tried] = lattice.at(places[tried] + off)
        fits[tried] = fit * (in_view(tiles) > LEAST_IN_VIEW)
        wells = (fits > max(0.65 * fits.max(), 0.2)) & (rings < rings.max())
        if wells.any():
            lattice = lattice.fitted(places[wells], points[wells])

    settle(rings <= 1)
    for _ in range(2):
        tried = rings <= 1
        while wells.any():
            nearest = wells & (rings <= rings[wells].min() + 2)
            usual = mean_tile(lattice.tiles(edges, places[nearest]))
            beside = cv2.dilate((wells & tried).astype(np.uint8), np.ones((3, 3))) > tried
            if not beside.any():
                break
            settle(beside | (rings <= 1))
            tried |= beside
    return lattice, wells


def best_block(
    votes: Map, layout: tuple[int, int] | None = None
) -> tuple[float, tuple[slice, slice]]:
    """The rectangle with the most votes, and their sum."""
    sums = cv2.integral(votes)
    most = [min(int((votes > -1).any(axis=axis).sum()), MOST_COLUMNS) for axis in (1, 0)]
    shapes = [(r + 1, c + 1) for r in range(most[0]) for c in range(most[1])]
    best = 0.0, (slice(0, 0), slice(0, 0))
    for r, c in (shape for shape in shapes if layout in (None, shape)):
        totals = sums[r:, c:] - sums[:-r, c:] - sums[r:, :-c] + sums[:-r, :-c]
        if totals.max() > best[0]:
            top, left = map(int, np.unravel_index(totals.argmax(), totals.shape))
            best = float(totals.max()), (slice(top, top + r), slice(left, left + c))
    return best
