"""Where the wells are: a square lattice, which may be turned, and bent by a lens or a tilt."""

import cmath
import functools
import math
from collections.abc import Mapping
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
    x_px: float  # The lattice's first point.
    y_px: float
    pitch_px: float
    turn_rad: float  # Of a row, clockwise in the image.
    fill: float  # A well's width over the pitch.
    square: bool = False
    flipped: bool = False  # Row B is above row A, as from below.
    # For each well: how far it is off the lattice, in pitches along and across, and its size.
    bends: tuple[tuple[float, float, float], ...] = ()
    moved: tuple[tuple[int, float, float], ...] = ()  # Wells that were placed singly, with x and y.
    first: tuple[int, int] = (0, 0)  # The plate's rows and columns before those in view.
    partial: bool = False  # The picture's edge cuts off further wells.

    def __post_init__(self) -> None:
        for name in ("bends", "moved"):
            object.__setattr__(self, name, tuple(map(tuple, getattr(self, name))))
        object.__setattr__(self, "first", tuple(self.first))

    @classmethod
    def through(cls, centres_px: Any, sizes_px: Any, flipped: bool) -> "Plate":
        """From (rows, columns) of centres, and of the pitch at each."""
        rows, columns = centres_px.shape
        places = cls(rows, columns, 0, 0, 1, 0, 1, flipped=flipped).centres_px
        step, first = np.polyfit(places, centres_px.ravel(), 1).tolist()
        off, sizes = (centres_px.ravel() - first) / step - places, sizes_px.ravel() / abs(step)
        bends = np.column_stack([off.real, off.imag, sizes]).round(4).tolist()
        lattice = first.real, first.imag, *cmath.polar(step)
        return cls(rows, columns, *lattice, 0.8, flipped=flipped, bends=bends)

    @functools.cached_property
    def centres_px(self) -> NDArray[np.complex128]:
        """As x + iy, row by row."""
        centres = self._unmoved_px()
        for well, x_px, y_px in self.moved:
            centres[well] = complex(x_px, y_px)
        return centres

    @functools.cached_property
    def sizes(self) -> NDArray[np.float64]:
        """Each well's, over the usual."""
        return np.array([size for *_, size in self.bends] or [1.0] * self.rows * self.columns)

    @property
    def names(self) -> list[str]:
        top, left = self.first
        rows, columns = range(top, top + self.rows), range(left + 1, left + self.columns + 1)
        return [f"{chr(ord('A') + row)}{column}" for row in rows for column in columns]

    @property
    def radius_px(self) -> float:
        return self.fill * self.pitch_px / 2

    @functools.cached_property
    def radii_px(self) -> NDArray[np.float64]:
        return self.radius_px * self.sizes

    @property
    def line_px(self) -> tuple[float, float, float, float]:
        """What the operator drags: from the first well to the last, or across a dish."""
        first, last = self._unmoved_px()[[0, -1]]
        if len(self.centres_px) == 1:
            half = cmath.rect(self.radius_px, self.turn_rad)
            first, last = first - half, last + half
        return float(first.real), float(first.imag), float(last.real), float(last.imag)

    def along(self, line_px: tuple[float, ...]) -> "Plate":
        """The same plate with this `line_px`. Wells that were placed singly stay."""
        start, end = complex(*line_px[:2]), complex(*line_px[2:])
        was = complex(*self.line_px[:2]), complex(*self.line_px[2:])
        by = (end - start) / (was[1] - was[0])
        first = start + by * (complex(self.x_px, self.y_px) - was[0])
        pitch_px, turn_rad = cmath.polar(by * cmath.rect(self.pitch_px, self.turn_rad))
        if not _LEAST_PITCH_PX <= pitch_px < math.inf:
            raise InputError(f"The wells would be {pitch_px:.0f} px apart. Move the ends apart.")
        return replace(self, x_px=first.real, y_px=first.imag, pitch_px=pitch_px, turn_rad=turn_rad)

    def with_moved(self, centres_px: Mapping[str, tuple[float, float]]) -> "Plate":
        """With these wells, by name, placed singly, and no others."""
        names = self.names
        if unknown := [name for name in centres_px if name not in names]:
            raise InputError(
                f"fish.moved_px names the well {unknown[0]!r}, but the wells are {names[0]} to "
                f"{names[-1]}. Correct it."
            )
        plate = replace(self, moved=tuple((names.index(n), *xy) for n, xy in centres_px.items()))
        for well, *_ in plate.moved:
            apart_px = abs(plate.centres_px - plate.centres_px[well])
            apart_px[well] = math.inf
            if apart_px.min() < self.pitch_px / 2:
                other = names[int(apart_px.argmin())]
                raise InputError(f"The well {names[well]} would lie on {other}. Move it away.")
        return plate

    def within(self, points_px: Any, wells: Any) -> Any:
        """Points as x + iy from the centres of `wells`, in radii, with x along the rows."""
        upright = cmath.rect(1, -self.turn_rad) / self.radii_px[wells]
        return (points_px - self.centres_px[wells]) * upright

    def reach(self, points_px: Any, wells: Any) -> Any:
        """How far points are from the centres of `wells`: 1 at the wall."""
        off = self.within(points_px, wells)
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
        turned = shape * cmath.rect(1, self.turn_rad)
        return self.centres_px[:, None] + self.radii_px[:, None] * turned

    def _unmoved_px(self) -> NDArray[np.complex128]:
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        places = column + (-1j if self.flipped else 1j) * row
        if self.bends:
            places += [complex(along, across) for along, across, _ in self.bends]
        step = cmath.rect(self.pitch_px, self.turn_rad)
        return np.asarray(complex(self.x_px, self.y_px) + step * places, complex)
