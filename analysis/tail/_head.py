"""A small picture of the larva's head and trunk, by which they are known again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis._errors import InputError
from analysis.tail._head_grid import COLUMNS, ROWS
from analysis.tail._ridge import Floats, Image, Level, sample

GRID = (np.arange(ROWS) - (ROWS - 1) / 2)[:, None] + 1j * (np.arange(COLUMNS) - COLUMNS // 2)
_PER_TAIL = 40  # Samples to the tail's length, when looking for the head.


class Pose(NamedTuple):
    """Where the larva lies now, against where it lay when it was calibrated."""

    offset: complex = 0j
    spin: complex = 1 + 0j  # exp(i·turn), clockwise in the image.

    @classmethod
    def between(cls, old_px: Sequence[float], new_px: Sequence[float]) -> "Pose":
        """The pose that takes one line, as x0, y0, x1, y1, to another of the same length."""
        old, new = ((complex(*line[:2]), complex(*line[2:])) for line in (old_px, new_px))
        spin = (new[1] - new[0]) / (old[1] - old[0])
        return cls(new[0] - spin * old[0], spin)

    def place(self, point: complex) -> complex:
        """Where a point of the larva, x + iy in pixels, is now."""
        return self.offset + self.spin * point


@dataclass(frozen=True)
class Head:
    """Plain values: `Head(**stored)` rebuilds it from its JSON."""

    centre_px: tuple[float, float]
    step_px: tuple[float, float]  # From one row of the picture to the next, towards the tail.
    levels: tuple[float, ...]  # The picture, row by row.
    match: float = 1.0  # How well a single frame correlates with it.

    def __post_init__(self) -> None:
        for name, size in {"centre_px": 2, "step_px": 2, "levels": GRID.size}.items():
            object.__setattr__(self, name, finite(getattr(self, name), size, f"head's {name}"))
        if not (any(self.step_px) and 0 < self.match <= 1 and _across(self.picture).any()):
            raise InputError("The tail calibration's head is blank. Calibrate again.")

    @property
    def picture(self) -> Floats:
        return np.reshape(self.levels, GRID.shape)

    @property
    def pattern(self) -> Level:
        """The picture less the mean of each row, at unit norm."""
        pattern = _across(self.picture)
        return np.asarray(pattern / np.linalg.norm(pattern), np.float32)

    def filters(self) -> Level:
        """What the kernel's `compare_head` takes: a least-squares fit of gain, move and turn."""
        along, across = np.gradient(self.picture)
        around = across * GRID.real - along * GRID.imag
        terms = _across(np.array([self.picture, -along, -across, -around]))
        fits = np.linalg.pinv(terms.reshape(4, -1)).T.reshape(terms.shape)
        filters = np.array([self.pattern, *fits, *np.zeros((2, *GRID.shape))], np.float32)
        return filters.swapaxes(1, 2).flatten()


def finite(values: Sequence[float], size: int, name: str) -> tuple[float, ...]:
    numbers = tuple(float(value) for value in values)
    if len(numbers) != size or not all(abs(value) < 1e9 for value in numbers):
        raise InputError(f"The tail calibration's {name} must be {size} finite numbers.")
    return numbers


def _across(pictures: Floats) -> Floats:
    return np.asarray(pictures - pictures.mean(axis=-1, keepdims=True))


def picture_head(frames: Sequence[Image], centre: complex, step: complex) -> Head | None:
    """The head at a known place in all of `frames`, or None if the picture there is blank."""
    pictures = np.array([sample(f.astype(np.float32), centre + step * GRID) for f in frames], float)
    levels = np.median(pictures, axis=0).round(1)
    usual, each = _across(levels).ravel(), _across(pictures).reshape(len(frames), -1)
    if usual.std() < 1:
        return None
    match = np.median(each @ usual / (np.linalg.norm(each, axis=1) * np.linalg.norm(usual) + 1))
    return Head(
        (centre.real, centre.imag),
        (step.real, step.imag),
        tuple(levels.ravel()),
        round(float(np.clip(match, 0.3, 1)), 3),
    )


def find_head(frames: Sequence[Image], base: complex, tip: complex) -> Head | None:
    """The thick body that a tail leaves, or None if there is none in view.

    The larva lies at one place in all of `frames`. `base` and `tip` are x + iy, and may be rough.
    """
    import cv2

    step = (tip - base) / _PER_TAIL
    along, across = np.arange(-1.5 * _PER_TAIL, _PER_TAIL), np.arange(-16, 17)
    points = base + step * (along[:, None] + 1j * across)
    few = frames[:: math.ceil(len(frames) / 5)]
    strip = np.median([sample(frame.astype(np.float32), points) for frame in few], axis=0)
    height, width = frames[0].shape
    inside = (points.real > -1) & (points.real < width) & (points.imag > -1)
    inside &= points.imag < height
    # A head lies near the line, and not far ahead of it.
    likely = np.exp(-((across / 10) ** 2) - ((along[:, None] / _PER_TAIL + 0.25) / 0.9) ** 2)
    bodies = [_thick(polarity * strip.astype(np.float32)) * inside for polarity in (-1, 1)]
    body = max(bodies, key=lambda each: (each * likely).max())
    peak = np.unravel_index(np.argmax(body * likely), body.shape)
    tail = np.median(body[along > 0.3 * _PER_TAIL, 10:-10].max(axis=1))
    if body[peak] < max(2.0 * tail, 2.0):
        return None
    parts = cv2.connectedComponents((body > max(0.4 * body[peak], 1.5 * tail)).astype(np.uint8))[1]
    rows, columns = np.nonzero((parts == parts[peak]) & (body > 0.62 * body[peak]))
    # Behind the swim bladder the body bends as it swims.
    snout = rows.min() - 1
    length = float(np.clip(rows.max() - snout, 0.35 * _PER_TAIL, 0.55 * _PER_TAIL))
    # Where the image's edge cuts the larva, the thickest part in view may be the tail itself.
    cut_off = not inside[max(snout - 3, 0), 16]
    if along[snout + 1] > (-0.3 if cut_off else 0.2) * _PER_TAIL:
        return None
    middle = along[snout + 1] + 0.42 * length + 1j * across[columns].mean()
    return picture_head(frames, base + step * middle, step * 1.25 * length / ROWS)


def _thick(signed: Level) -> Level:
    """What stands out across the strip and is thicker than a tail, but narrower than the strip."""
    import cv2

    smooth = cv2.GaussianBlur(signed, (0, 0), 1.6)
    return np.asarray(cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((1, 19))), np.float32)
