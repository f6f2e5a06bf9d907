"""The square of a picture round each point of a lattice, which a lens or a tilt may bend."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

Map = NDArray[Any]

TILE = 64
_MOST_SHIFT = 9  # Of a tile's pixels, from where a well was expected.
_BEND, _SCATTER = 0.04, 0.015  # The likely bend, of the picture's half, and error, of a pitch.
_POWERS = np.array([(i, j) for i in range(4) for j in range(4 - i)]).T


class Lattice(NamedTuple):
    """Places are column + i·row. The bend is a cubic of them, in steps."""

    origin: complex
    step: complex
    reach: float  # Half the picture, in steps.
    bend: Any = np.zeros(_POWERS.shape[1])

    def at(self, places: Any) -> Map:
        return np.asarray(self.origin + self.step * (places + self._terms(places) @ self.bend))

    def steps(self, places: Any) -> tuple[Map, Map]:
        """To the next column, and to the next row."""
        along, down = (self.at(places + half) - self.at(places - half) for half in (0.5, 0.5j))
        return along, down

    def fitted(self, places: Any, points: Any) -> "Lattice":
        """The least bend that passes near these, so that a few wells do not make it wild."""
        terms = self._terms(places)
        stiffness = np.diag([0, *[(_SCATTER / _BEND / self.reach) ** 2] * (terms.shape[1] - 1)])
        off = (points - self.origin) / self.step - places
        return self._replace(bend=np.linalg.solve(terms.T @ terms + stiffness, terms.T @ off))

    def tiles(self, edges: Map, places: Any) -> Map:
        return tiles_of(edges, self.at(places), *self.steps(places))

    def _terms(self, places: Any) -> Map:
        scaled = np.asarray(places)[..., None] / self.reach
        return np.asarray(scaled.real ** _POWERS[0] * scaled.imag ** _POWERS[1])


def smoothed(edges: Map, pitch_px: float) -> Map:
    """As `tiles_of` needs them."""
    return cv2.GaussianBlur(edges, (0, 0), max(0.5, 0.5 * pitch_px / TILE))


def tiles_of(edges: Map, centres: Any, along: Any, down: Any) -> Map:
    """The square round each centre, upright. It is NaN beyond the picture."""
    axis = ((np.arange(TILE) - (TILE - 1) / 2) / TILE).astype(np.float32)
    parts = [np.reshape(part, (-1, 1, 1)).astype(np.complex64) for part in (centres, along, down)]
    x, y = (
        (of(parts[0]) + of(parts[1]) * axis + of(parts[2]) * axis[:, None]).reshape(-1, TILE**2)
        for of in (np.real, np.imag)
    )
    tiles = cv2.remap(edges, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    tiles[(x < 0) | (y < 0) | (x > edges.shape[1] - 1) | (y > edges.shape[0] - 1)] = np.nan
    return tiles.reshape(-1, TILE, TILE)


def mean_tile(tiles: Map) -> Map:
    return np.asarray(np.nansum(tiles, 0) / np.maximum(np.isfinite(tiles).sum(0), 1), np.float32)


def in_view(tiles: Map) -> Map:
    return np.asarray(np.isfinite(tiles).mean(axis=(1, 2)))


def likeness(tiles: Map, usual: Map) -> tuple[Map, Map]:
    """Each tile's correlation with the usual one, and its slope on it, over what is in view."""
    seen = np.isfinite(tiles)
    own, other = _centred(tiles), _centred(np.where(seen, _soft(usual), np.nan))
    shared, own_2, other_2 = (
        np.einsum("nij,nij->n", a, b) for a, b in ((own, other), (own, own), (other, other))
    )
    return shared / np.sqrt(own_2 * other_2 + 1e-9), shared / (other_2 + 1e-9)


def shifts(tiles: Map, usual: Map) -> tuple[Map, Map]:
    """Where in each tile the usual one fits best, as x + iy in tiles, and how well."""
    own, other = _centred(tiles), _centred(_soft(usual)[None])
    fit = np.fft.irfft2(np.fft.rfft2(own) * np.fft.rfft2(other).conj())
    near = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1)
    fit = fit[:, near[:, None], near].reshape(len(tiles), -1)
    best = fit.max(axis=1, keepdims=True)
    weights = np.maximum(fit - best + 0.1 * abs(best), 0) + 1e-12
    off = weights @ (near + 1j * near[:, None]).ravel() / weights.sum(axis=1)
    return off / TILE, best[:, 0] / np.sqrt((own**2).sum(axis=(1, 2)) * (other**2).sum() + 1e-9)


def _soft(tile: Map) -> Map:
    return cv2.GaussianBlur(tile, (0, 0), 1.0)


def _centred(tiles: Map) -> Map:
    seen, known = np.isfinite(tiles), np.nan_to_num(tiles)
    means = known.sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1).astype(np.float32)
    return np.asarray((known - means[:, None, None]) * seen)
