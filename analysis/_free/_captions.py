"""Finds writing that is burnt into the picture, such as a clock. Its strokes can pass for fish."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._light import Image
from analysis._free._patch import Points

_INK = 0.15  # Writing is within this share of black or of white.
_LEAST_PX, _MOST_SHARE = 6, 0.1  # A letter's height, and its share of the picture's longer side.
_FEWEST_LETTERS, _MOST_MARKS = 4, 1000


def captions_of(frames: Sequence[Image], white: int) -> NDArray[np.float64]:
    """A row for each line of writing: left, top, right and bottom, with room for it to grow."""
    boxes: list[tuple[float, ...]] = []
    for frame in frames:
        level = float(np.median(frame[::4, ::4]))
        for ink in (
            frame < _INK * min(white, 2 * level),
            frame > white - _INK * min(white, 2 * (white - level)),
        ):
            boxes += _lines(ink)
    return np.reshape(boxes, (-1, 4))


def written_on(captions: NDArray[np.float64], points_px: Points) -> NDArray[np.bool_]:
    x, y, (left, top, right, bottom) = points_px.real[:, None], points_px.imag[:, None], captions.T
    return np.asarray(((left < x) & (x < right) & (top < y) & (y < bottom)).any(axis=1))


def _lines(ink: NDArray[np.bool_]) -> Iterator[tuple[float, ...]]:
    """Runs of marks of a letter's build and of like height, close together on one baseline."""
    marks = cv2.connectedComponentsWithStats(ink.view(np.uint8))[2][1:].astype(float)
    left, top, width, height, area = marks.T
    like = (height >= _LEAST_PX) & (height < _MOST_SHARE * max(ink.shape))
    like &= (width < 2 * height) & (area > 0.2 * width * height)
    marks = marks[like][np.argsort(left[like])][:_MOST_MARKS]
    left, top, width, height, _ = marks.T
    right, base, free = left + width, top + height, np.ones(len(marks), bool)
    for first in range(len(marks)):
        tall = height[first]
        level = free & (abs(base - base[first]) < 1 + 0.06 * tall)
        row = np.flatnonzero(level & (height > 0.65 * tall) & (height < 1.5 * tall))
        if not free[first] or len(row) < _FEWEST_LETTERS:
            free[first] = False
            continue
        gaps = np.append(left[row[1:]] - right[row[:-1]], np.inf)
        row = row[: int(np.argmax(gaps > 3 * tall)) + 1]
        free[row] = False
        if len(row) < _FEWEST_LETTERS:
            continue
        # Fish that lie side by side are far more slender.
        close = np.median(gaps[: len(row) - 1]) < 0.7 * tall
        if close and np.median(width[row] / height[row]) > 0.45:
            margin = 0.4 * tall
            ends = left[row[0]] - 3 * tall, right[row[-1]] + 3 * tall
            yield ends[0], top[row].min() - margin, ends[1], base[first] + margin
