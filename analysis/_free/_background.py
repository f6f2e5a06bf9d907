"""The dish without its fish: made from a few frames, and then renewed a tile at a time."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._light import Image, negative
from analysis._free._patch import Cells, Points

_TILE, _MARGIN = 96, 16  # In bins.
_SWEEP_S, _HURRIED_SWEEP_S = 10.0, 0.5
_MOST_TILES = 4  # In one frame.
_RATE = 0.8
_UPSET_CONTRAST, _UPSET_SHARE = 0.3, 0.01  # So much change, in so much of a tile, is a mishap.
_SPARED_UNITS = 3.0  # To each side of a midline.


def background_of(frames: Sequence[Image], polarity: int, white: int) -> Image | None:
    """Each pixel as it is with no fish on it, in the brightest frame's light. None if too few."""
    if len(frames) < 3:
        return None
    if polarity > 0:
        return negative(_brightest([negative(frame, white) for frame in frames]), white)
    return _brightest(frames)


def _brightest(frames: Sequence[Image]) -> Image:
    """Of more than five frames, the second brightest."""
    coarse = [cv2.resize(f, (24, 24), interpolation=cv2.INTER_AREA) + np.float32(1) for f in frames]
    lit = max(coarse, key=lambda small: float(small.mean()))
    first = second = np.zeros_like(frames[0])
    for frame, small in zip(frames, coarse, strict=True):
        gain = cv2.resize(cv2.medianBlur(lit / small, 5), frame.shape[::-1])
        even = np.minimum(frame * gain + 0.5, np.iinfo(frame.dtype).max).astype(frame.dtype)
        first, second = np.maximum(first, even), np.maximum(second, np.minimum(first, even))
    return second if len(frames) > 5 else first


class Renewal:
    """Keeps `cells`, a background's shade in bins, up to date in place.

    A cell takes on a change that it shows on two visits running, so what passes leaves no trace.
    Only detail is taken on. Broad changes of light do not disturb a search, and would leave
    steps between the tiles and round each fish. Nothing depends on any clock but the frames'.
    """

    def __init__(self, cells: Cells, unit: float, contrast: float) -> None:
        self._cells, self._unit, self._contrast = cells, unit, contrast
        self._waiting = np.zeros_like(cells)
        rows, columns = (range(0, side, _TILE) for side in cells.shape)
        self._corners = [(x, y) for y in rows for x in columns]
        self._time_s, self._owed, self._hurried_until = math.inf, 0.0, 0
        self._visits = 0

    def due(self, time_s: float) -> int:
        """How many tiles to visit in this frame."""
        sweep_s = _HURRIED_SWEEP_S if self._visits < self._hurried_until else _SWEEP_S
        tiles = len(self._corners)
        self._owed += max(time_s - self._time_s, 0) * tiles / sweep_s
        count, self._owed = divmod(self._owed, 1)
        self._time_s = time_s
        return min(int(count), _MOST_TILES, tiles)

    def visit(self, excess: Callable[[NDArray[np.int64]], Cells], lines: Points) -> None:
        """Renews the next tile, but not under `lines`. `excess` gives the frame less the
        background, in a box of left, top, right and bottom."""
        x, y = self._corners[self._visits % len(self._corners)]
        self._visits += 1
        left, top = max(x - _MARGIN, 0), max(y - _MARGIN, 0)
        bottom, right = np.minimum(self._cells.shape, (y + _TILE + _MARGIN, x + _TILE + _MARGIN))
        change = excess(np.array([left, top, right, bottom], np.int64))
        free = self._free(change.shape, lines - complex(left, top))
        window = (2 * _MARGIN + 1,) * 2
        change -= cv2.blur(change * free, window) / (cv2.blur(free, window) + 1e-4)
        change = (change * free)[y - top : y - top + _TILE, x - left : x - left + _TILE]
        tile = np.s_[y : y + _TILE, x : x + _TILE]
        before = self._waiting[tile]
        step = np.maximum(np.minimum(change, before), np.minimum(np.maximum(change, before), 0))
        self._cells[tile] += _RATE * step
        self._waiting[tile] = change - _RATE * step
        upset = abs(cv2.blur(change, (3, 3))) > _UPSET_CONTRAST * self._contrast
        if np.count_nonzero(upset) > _UPSET_SHARE * _TILE**2:
            self._hurried_until = self._visits + len(self._corners)

    def lift(self, line: Points) -> None:
        """Takes out whatever is as thin as a fish, under this midline."""
        pad = 2 * round(4 * self._unit) + 1
        left, top = (max(int(along.min()) - pad, 0) for along in (line.real, line.imag))
        right, bottom = (max(int(along.max()) + pad, 0) for along in (line.real, line.imag))
        if (cells := self._cells[top:bottom, left:right]).size:
            disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (pad, pad))
            opened = cv2.morphologyEx(cv2.blur(cells, (3, 3)), cv2.MORPH_OPEN, disc)
            under = self._free(cells.shape, line[None] - complex(left, top)) == 0
            np.copyto(cells, opened, where=under)

    def _free(self, shape: tuple[int, ...], lines: Points) -> Cells:
        """0 round each fish, and 1 elsewhere."""
        free = np.ones(shape, np.float32)
        reach = max(shape) + self._unit * (lines.shape[1] + _SPARED_UNITS)
        near = lines[abs(lines[:, 0] - complex(shape[1], shape[0]) / 2) < reach, ::3]
        points = np.rint(np.stack([near.real, near.imag], axis=2)).astype(np.int32)
        cv2.polylines(free, list(points), False, (0,), round(2 * _SPARED_UNITS * self._unit))
        return free
