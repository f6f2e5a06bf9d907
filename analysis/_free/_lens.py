"""Looks for bodies of one size and polarity: round known ones, or all over a box."""

import functools
import math
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._background import Renewal
from analysis._free._compiled import believe_all, cut, follow_all, trace_all
from analysis._free._glimpse import GLIMPSE
from analysis._free._guesses import along_the_edge, held_from_outside, likely_heads
from analysis._free._light import Image as Image
from analysis._free._light import Light
from analysis._free._net import weights
from analysis._free._patch import Cells, Points
from analysis._free._strip import (
    BASE,
    CENTROID_X,
    CENTROID_Y,
    CONTRAST,
    EVIDENCE,
    FACTS,
    LENGTH,
    LIKENESS,
    POINTS,
    READINGS,
    SNOUT_UNITS,
    STILL_PLAIN,
)
from analysis._free._tails import Tails, Traced

Box = tuple[float, float, float, float]  # Left, top, right and bottom, in pixels.

_BINS_A_UNIT = 1.8
_UNSMOOTHED = 0.1  # A unit so small that `cut` does not smooth.
_NO_BACKGROUND = np.empty((0, 0), np.float32)
_STILL_WEIGHT = 0.6  # What is part of the background may be part of the dish.
_HELD_EVIDENCE = 5.0
_FAINTEST = 0.12  # Of a usual fish's strength: less contrast is not worth tracing twice.
_LIGHT_EVERY_S = 0.05
_LEAST_LIKENESS = 0.02
SURE = 3.0  # Evidence.


class Bodies(NamedTuple):
    lines_px: Points  # (n, POINTS), as x + iy.
    facts: NDArray[np.float64]  # (n, FACTS), with the centroid in pixels.
    bare: NDArray[np.bool_]  # Seen without taking the background away.
    weight: NDArray[np.float64]

    @property
    def strength(self) -> NDArray[np.float64]:
        return self.facts[:, LIKENESS] * self.facts[:, CONTRAST]

    @property
    def evidence(self) -> NDArray[np.float64]:
        return self.facts[:, EVIDENCE]

    def take(self, index: Any) -> "Bodies":
        return Bodies(*(part[index] for part in self))


def joined(*parts: Bodies) -> Bodies:
    return Bodies(*map(np.concatenate, zip(*parts, strict=True)))


def distinct(bodies: Bodies, unit_px: float) -> Bodies:
    """The best first, without any whose head or trunk is part of a better one."""
    order = np.argsort(-bodies.strength * bodies.weight)
    bodies = bodies.take(order[bodies.facts[order, LIKENESS] > _LEAST_LIKENESS])
    lines, free = bodies.lines_px, np.ones(len(bodies.bare), bool)
    probes = lines[:, [0, 2, 4], None]
    for n in range(len(free) - 1):
        if free[n]:
            on = abs(probes[n + 1 :] - lines[n, : int(bodies.facts[n, LENGTH]) + 1]) < 1.2 * unit_px
            shared = on[:, 0, :5].any(axis=1) | np.all(on[:, 1:].any(axis=2), axis=1)
            free[n + 1 :] &= ~shared
    return bodies.take(free)


class Lens:
    """`background` is a frame without the fish that moved, `white` and `gain` are the film's, and
    `strength` is a usual fish's, if known. `pixels` is the latest frame."""

    def __init__(
        self,
        like: Image,
        polarity: int,
        unit_px: float,
        white: int,
        background: Image | None,
        strength: float = 0.0,
        gain: float = 1.0,
    ) -> None:
        self.unit_px, self.pixels, self._polarity = unit_px, like, polarity
        self._lit_s = -math.inf
        self._tails: Tails | None = None
        size = self._size = max(1, round(unit_px / _BINS_A_UNIT))
        self._unit, self._origin = unit_px / size, (size - 1) / 2 * (1 + 1j)
        self._height, self._width = like.shape[0] // size, like.shape[1] // size
        self._light = Light(like, polarity, white, size, gain)
        self.filmed = background is not None
        """Whether there is a background. Without one, `like` becomes it once the film runs."""
        self._first, self._strength = like if background is None else background, strength

    @functools.cached_property
    def _background(self) -> Cells:
        whole = self._first[: self._height * self._size, : self._width * self._size].astype("f4")
        binned = cv2.resize(whole, (self._width, self._height), interpolation=cv2.INTER_AREA)
        return self._light.shade(binned, self._first)

    @functools.cached_property
    def _renewal(self) -> Renewal:
        return Renewal(self._background, self._unit, self._strength)

    def renew(self, pixels: Image, time_s: float, lines_px: Points) -> None:
        """Begins each frame: follows the light, and renews a little of the background.

        `lines_px` has where each fish was last seen, or NaN. Those places are left as they are.
        """
        self.pixels = pixels
        if not self._lit_s < time_s < self._lit_s + _LIGHT_EVERY_S:
            self._lit_s = time_s
            self._light.adapt(pixels)
        for _ in range(self._renewal.due(time_s)):
            self.filmed = True
            frame = self._arguments(pixels, False)[:-1]
            self._renewal.visit(
                lambda box, frame=frame: cut(*frame, _UNSMOOTHED, box)[0],  # type: ignore[misc]
                (lines_px - self._origin) / self._size,
            )

    def lift(self, lines_px: Points) -> None:
        """Paints these bodies out of the background, which holds any fish that has lain still."""
        for line in (lines_px - self._origin) / self._size:
            self._renewal.lift(line)

    def follow(self, pixels: Image, lines_px: Points, bare: NDArray[np.bool_]) -> Bodies:
        """The same bodies, if they have moved by less than a head's width."""
        lines, facts = (lines_px - self._origin) / self._size, np.empty((len(bare), FACTS))
        glimpses, count = np.empty((len(bare), GLIMPSE), np.float32), np.count_nonzero(bare)
        if count in (0, len(bare)):
            follow_all(*self._arguments(pixels, bool(count)), lines, facts, glimpses)
        else:
            for mode in (False, True):
                own = bare == mode
                filled = lines[own], facts[own], glimpses[own]
                follow_all(*self._arguments(pixels, mode), *filled)
                lines[own], facts[own], glimpses[own] = filled
        believe_all(*weights(), glimpses, facts, STILL_PLAIN)
        return self._in_pixels(lines, facts, bare, self._origin)

    def tails(self, lines_px: Points, seen: NDArray[np.bool_], length_px: float) -> Traced:
        """Of the bodies that are `seen` in `pixels`. The next call reuses the arrays."""
        if self._tails is None:
            reach_px = length_px - (BASE + SNOUT_UNITS) * self.unit_px
            self._tails = Tails(self._polarity, self.unit_px, reach_px, len(seen))
        return self._tails.trace(self.pixels, lines_px, seen)

    def patch(
        self, pixels: Image, box: Box | None, bare: bool = True
    ) -> tuple[Cells, complex, int]:
        """The smoothed shade in `box`, the centre of its first cell, and a cell's side, in px."""
        left, top, right, bottom = (v / self._size for v in box or (0, 0, *pixels.shape[::-1]))
        x0, y0 = min(max(int(left), 0), self._width - 2), min(max(int(top), 0), self._height - 2)
        x1 = min(max(math.ceil(right), x0 + 2), self._width)
        y1 = min(max(math.ceil(bottom), y0 + 2), self._height)
        cells, _ = cut(*self._arguments(pixels, bare), np.array([x0, y0, x1, y1], np.int64))
        return cells, self._origin + complex(x0, y0) * self._size, self._size

    def search(
        self, pixels: Image, box: Box | None, most: int, scattered: int = 0, loose: bool = False
    ) -> Bodies:
        """Bodies from the `likely_heads` in `box`, with the background and without.

        With `loose`, what reaches in from the frame's edge counts for less: someone holds it.
        So does what lies along that edge, of which only a sliver may show.
        """
        found = []
        for bare in (False, True) if self.filmed else (True,):
            patch, origin, lines, facts, glimpses = self.readings(
                pixels, box, most, bare, scattered
            )
            believe_all(*weights(), glimpses, facts, 1.0)
            merits = facts[:, LIKENESS] * facts[:, CONTRAST] * _trust(facts)
            best = merits.reshape(-1, READINGS).argmax(axis=1) + np.arange(0, len(facts), READINGS)
            lines, facts = lines[best], facts[best]
            if loose:
                facts[held_from_outside(patch, lines, facts, self._unit), EVIDENCE] -= (
                    _HELD_EVIDENCE
                )
                facts[along_the_edge(patch, lines, self._unit), EVIDENCE] -= _HELD_EVIDENCE / 2
            found.append(self._in_pixels(lines, facts, np.full(len(best), bare), origin))
        return joined(*found)

    def readings(
        self, pixels: Image, box: Box | None, most: int, bare: bool, scattered: int = 0
    ) -> tuple[Cells, complex, Points, NDArray[np.float64], Cells]:
        """A `patch` and its origin, and all that is traced in it, in cells and not yet believed:
        midlines, facts and glimpses. A reading that was not needed has facts of 0."""
        patch, origin, size = self.patch(pixels, box, bare)
        heads = likely_heads(patch, self._unit, most, scattered)
        rows, corner = READINGS * len(heads), (origin - self._origin) / size
        lines, facts = np.zeros((rows, POINTS), complex), np.zeros((rows, FACTS))
        glimpses = np.empty((rows, GLIMPSE), np.float32)
        where = patch, corner, heads, _FAINTEST * self._strength
        trace_all(*self._arguments(pixels, bare), *where, lines, facts, glimpses)
        return patch, origin, lines, facts, glimpses

    def _arguments(self, pixels: Image, bare: bool) -> tuple[Image, Cells, Cells, int, int, float]:
        pixels = np.ascontiguousarray(pixels).view()
        pixels.flags.writeable = False  # Or numba would compile for both kinds of array.
        background = _NO_BACKGROUND if bare else self._background
        return pixels, self._light.shades, background, self._size, self._light.shift, self._unit

    def _in_pixels(
        self, lines: Points, facts: NDArray[np.float64], bare: NDArray[np.bool_], origin: complex
    ) -> Bodies:
        centroids = facts[:, CENTROID_X : CENTROID_Y + 1]
        centroids *= self._size
        centroids += origin.real, origin.imag
        weight = _trust(facts)
        if self.filmed:
            weight[bare] *= _STILL_WEIGHT
        return Bodies(lines * self._size + origin, facts, bare, weight)


def _trust(facts: NDArray[np.float64]) -> NDArray[np.float64]:
    """1 for what is surely a fish, so that among those only strength counts."""
    return np.asarray(np.exp(0.3 * np.minimum(facts[:, EVIDENCE] - SURE, 0)))
