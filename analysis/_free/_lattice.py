"""Finds a plate's rows and columns: of the ways in which the picture recurs, the one with wells."""

from typing import NamedTuple

import cv2
import numpy as np

from analysis._errors import InputError
from analysis._free._readings import EVEN, LEAST_IN_VIEW, best_block, readings_of, votes_of
from analysis._free._tiles import Map, smoothed

_REMEDY = "Give their rows and columns, and the first and last centres as fish.wells_px."
_DOUBT, _MOST_SKEW = 0.1, 0.2


class Wells(NamedTuple):
    """Arrays are (rows, columns), as they lie in the picture."""

    centres: Map
    pitches: Map
    tiles: Map
    partial: bool  # The picture's edge cuts off more.


def find_lattice(edges: Map, layouts: list[tuple[int, int]]) -> Wells:
    """Any rows and columns, or one of `layouts`. Raises InputError unless it is sure."""
    detail = cv2.GaussianBlur(edges, (0, 0), 2) - cv2.GaussianBlur(edges, (0, 0), 16)
    readings = readings_of(edges, detail)
    if not readings:
        raise InputError(f"No wells were found: no walled shape in the picture repeats. {_REMEDY}")
    _, lattice, places, alike, seen = max(readings, key=lambda reading: reading.worth)
    votes = votes_of(alike, seen)
    most, block = best_block(votes)
    found = "{}x{}".format(*places[block].shape)
    if layouts and places[block].shape not in layouts:
        _, asked = max((best_block(votes, layout) for layout in layouts), key=lambda pair: pair[0])
        rest = np.zeros(votes.shape, bool)
        rest[block], rest[asked] = True, False
        lacking = (alike[asked] < EVEN / 2) | (seen[asked] < LEAST_IN_VIEW / 2)
        if not lacking.size or lacking.mean() > 0.1 or votes[rest].sum() > _DOUBT * most:
            wanted = "{}x{}".format(*layouts[0])
            raise InputError(f"The picture seems to show {found} wells, not {wanted}. {_REMEDY}")
        block = asked
    elif not layouts and _doubtful(alike, seen, block):
        raise InputError(
            f"The wells may be {found}, but some are too unlike the rest to be sure. Give their "
            "rows and columns, as in --wells 4x6, or also the first and last centres as "
            "fish.wells_px."
        )
    cut = [(alike[side], seen[side]) for side in _sides(block, 1)]
    partial = any(((like > EVEN) & (share > 0.08)).mean() > 0.3 for like, share in cut)
    everywhere, places = lattice.at(places[seen > 0]), places[block]
    along, down = lattice.steps(places)
    skewed = np.median(abs(down / along - 1j)) > _MOST_SKEW
    if skewed or _strays(detail, lattice.at(places).ravel(), everywhere, abs(lattice.step)) > 1:
        raise InputError(
            "The wells are not on a square lattice, or are seen too much from the side. Film them "
            "from straight above, or each alone."
        )
    tiles = lattice.tiles(smoothed(edges, abs(lattice.step)), places)
    return Wells(lattice.at(places), abs((along.conj() * down).imag) ** 0.5, tiles, partial)


def _strays(detail: Map, centres: Map, everywhere: Map, pitch: float) -> int:
    """How many things look just like the middle well, but lie off the lattice."""
    half, middle = int(pitch / 2), centres[abs(centres - centres.mean()).argmin()]
    padded = np.pad(detail, half)
    patch = cv2.getRectSubPix(detail, (2 * half + 1,) * 2, (middle.real, middle.imag))
    fit = cv2.matchTemplate(padded, patch, cv2.TM_CCOEFF_NORMED)
    y, x = np.nonzero((fit >= cv2.dilate(fit, np.ones((half, half)))) & (fit > 0.5))
    on = abs((x + 1j * y)[:, None] - everywhere).min(axis=1) < 0.15 * pitch
    return int((fit[y, x][~on] > 0.9 * np.percentile(np.append(fit[y, x][on], 1), 75)).sum())


def _sides(block: tuple[slice, slice], out: int) -> list[tuple[int | slice, int | slice]]:
    """The block's outermost rows and columns, or those `out` beyond them."""
    rows, columns = block
    ends = [(part.start - out, part.stop - 1 + out) for part in block]
    return [*((row, columns) for row in ends[0]), *((rows, column) for column in ends[1])]


def _doubtful(alike: Map, seen: Map, block: tuple[slice, slice]) -> bool:
    """A row or a column nearly went the other way, or the wells do not fill a rectangle."""
    clear = seen > LEAST_IN_VIEW
    if (alike[block] < EVEN)[clear[block]].mean() > 0.15:
        return True
    if any(alike[side][clear[side]].mean() < EVEN + _DOUBT for side in _sides(block, 0)):
        return True
    whole = [alike[side] for side in _sides(block, 1) if clear[side].all()]
    means = np.array([side.mean() for side in whole])
    # Wells that the lattice has missed narrowly are more alike than the plate's other margins.
    odd = len(means) > 2 and bool(means.max() > max(EVEN / 2, 2.5 * np.sort(means)[-2]))
    return odd or any(side.mean() > EVEN - _DOUBT or (side > 0.8).any() for side in whole)
