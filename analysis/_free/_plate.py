"""Where the wells are: a square lattice, which may be turned."""

import cmath
import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

_LEAST_PITCH_PX = 16


@dataclass(frozen=True)
class Plate:
    """Plain values: `Plate(**stored)` rebuilds it from its JSON. A dish is a plate of one well."""

    rows: int
    columns: int
    x_px: float  # The centre of A1.
    y_px: float
    pitch_px: float
    turn_rad: float  # Of a row, clockwise in the image.
    fill: float  # A well's width over the pitch.
    square: bool = False
    flipped: bool = False  # Row B is above row A, as from below.

    @functools.cached_property
    def centres_px(self) -> NDArray[np.complex128]:
        """As x + iy, row by row."""
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        down = -1j if self.flipped else 1j
        step = cmath.rect(self.pitch_px, self.turn_rad)
        return np.asarray(complex(self.x_px, self.y_px) + step * (column + down * row), complex)

    @property
    def names(self) -> list[str]:
        rows, columns = range(self.rows), range(1, self.columns + 1)
        return [f"{chr(ord('A') + row)}{column}" for row in rows for column in columns]

    @property
    def radius_px(self) -> float:
        return self.fill * self.pitch_px / 2

    @property
    def line_px(self) -> tuple[float, float, float, float]:
        """What the operator drags: from A1 to the last well, or across a dish."""
        first, last = self.centres_px[[0, -1]]
        if len(self.centres_px) == 1:
            half = cmath.rect(self.radius_px, self.turn_rad)
            first, last = first - half, last + half
        return float(first.real), float(first.imag), float(last.real), float(last.imag)

    def along(self, line_px: tuple[float, ...]) -> "Plate":
        """The same plate with this `line_px`."""
        first, last = complex(*line_px[:2]), complex(*line_px[2:])
        span = complex(self.columns - 1, (1 - self.rows) if self.flipped else (self.rows - 1))
        step, first = ((last - first) / (span or self.fill)), first if span else (first + last) / 2
        if not _LEAST_PITCH_PX <= abs(step) < math.inf:
            raise InputError(f"The wells would be {abs(step):.0f} px apart. Move the ends apart.")
        pitch_px, turn_rad = cmath.polar(step)
        return replace(self, x_px=first.real, y_px=first.imag, pitch_px=pitch_px, turn_rad=turn_rad)

    def reach(self, points_px: Any, wells: Any) -> Any:
        """How far points are from the centres of `wells`: 1 at the wall."""
        off = (points_px - self.centres_px[wells]) * cmath.rect(1 / self.radius_px, -self.turn_rad)
        return np.maximum(abs(off.real), abs(off.imag)) if self.square else abs(off)

    def holds(self, points_px: Any, wells: Any) -> Any:
        """A fish near the surface is seen beyond the floor's edge, so a well has all its share."""
        return self.reach(points_px, wells) * self.fill < 1

    def outlines_px(self) -> NDArray[np.complex128]:
        """(wells, points), each closed."""
        if self.square:
            shape = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])
        else:
            shape = np.exp(2j * np.pi * np.arange(33) / 32)
        return self.centres_px[:, None] + shape * cmath.rect(self.radius_px, self.turn_rad)
